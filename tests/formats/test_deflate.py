import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from atlas.formats._deflate import Deflater, zlib_compressed


@given(st.binary(min_size=1), st.integers(1, 300))
def test_zlib_reads_it(content, times):
    assert zlib.decompress(zlib_compressed(content * times)) == content * times


@given(st.lists(st.binary() | st.just(b"\0" * 1000)))
def test_a_stream_may_come_in_any_pieces(pieces):
    deflater = Deflater()
    packed = b"".join([*map(deflater.compress, pieces), deflater.flush()])
    assert zlib.decompress(packed, -15) == b"".join(pieces)


def test_the_bytes_do_not_depend_on_where_the_compressor_lies_in_memory():
    content, kept, results = np.random.default_rng(0).bytes(2000) * 2, [], set()
    for _ in range(500):
        kept.append(deflater := Deflater())
        results.add(deflater.compress(content) + deflater.flush())
    assert len(results) == 1

import subprocess
import sys
import warnings

import numcodecs
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from zarr.codecs import TransposeCodec

from atlas import AtlasError, InputError
from atlas._mesh import Tile
from atlas.sources.containers.zarr._chunk_codecs import decode_chunk
from tests.sources.support import blocks, close, components, made_up, opened, packed, read, save

CHUNKS = (20, 2, 3)
LAYOUTS = {
    "v3 zstd": (3, {}),
    "v3 blosc": (3, {"compressors": zarr.codecs.BloscCodec(shuffle="bitshuffle")}),
    "v3 gzip": (3, {"compressors": zarr.codecs.GzipCodec()}),
    "v3 checksum": (3, {"compressors": [zarr.codecs.BloscCodec(), zarr.codecs.Crc32cCodec()]}),
    "v3 raw": (3, {"compressors": None}),
    "v3 sharded": (3, {"chunks": (10, 2, 3), "shards": CHUNKS}),
    "v3 sharded and transposed": (
        3,
        {"chunks": (10, 2, 3), "shards": CHUNKS, "filters": [TransposeCodec(order=(2, 1, 0))]},
    ),
    "v3 transposed": (3, {"filters": [TransposeCodec(order=(2, 1, 0))]}),
    "v2 blosc": (2, {}),
    "v2 zlib": (2, {"compressors": numcodecs.Zlib()}),
    "v2 filtered": (2, {"filters": [numcodecs.Delta("i2")]}),
}


@pytest.fixture(params=LAYOUTS)
def store(request, tmp_path):
    version, layout = LAYOUTS[request.param]
    encoding = packed(**{"chunks": CHUNKS} | layout)
    path = save(made_up(), tmp_path / "a.zarr", zarr_format=version, encoding=encoding)
    return path, path / "u100" / ("c/1/0/1" if version == 3 else "1.0.1")


def test_each_layout_reads_whole_and_then_with_a_chunk_cut_or_missing(store):
    (path, chunk), expected = store, components(made_up())
    close(read(opened(path)), expected)
    close(read(opened(path), start=7, stop=41, tile=Tile(1, 3, 2, 4)), expected[:, 7:41, 1:3, 2:4])

    chunk.write_bytes(chunk.read_bytes()[:-9])
    with pytest.raises(AtlasError, match=f"{chunk} is cut short or corrupt"):
        read(opened(path))

    chunk.unlink()
    expected[0, 20:40, :2, 3:] = np.nan
    close(read(opened(path)), expected)
    notes = [note for block in blocks(opened(path)) for note in block.notes]
    assert notes == [f"The chunk {chunk} is missing; its samples count as gaps."]


@pytest.mark.parametrize("place", ["start", "end"])
def test_a_chunk_that_a_shard_lacks_is_a_gap(tmp_path, place):
    path = save(made_up(), tmp_path / "a.zarr", encoding=packed())
    old, expected = zarr.open_array(path / "u100"), components(made_up())
    values, kept = (
        old[:],
        {"attributes": dict(old.attrs), "dimension_names": ("time", "lat", "lon")},
    )
    values[10:20, :2, :2] = 0  # Zarr writes no chunk that holds only the fill value.
    layout = {"chunks": (10, 2, 2), "shards": {"shape": (20, 4, 4), "index_location": place}}
    zarr.create_array(path / "u100", data=values, fill_value=0, overwrite=True, **kept, **layout)
    expected[0, 10:20, :2, :2] = np.nan
    close(read(opened(path)), expected)


@pytest.mark.parametrize(("limit", "times"), [(10**6, 1), (10, 5)])
def test_a_long_chunk_is_decoded_once_if_it_may_be_held(tmp_path, monkeypatch, limit, times):
    wind, decoded = made_up(5000), []
    source = opened(save(wind, tmp_path / "a.zarr", encoding=packed(chunks=(5000, 3, 2))))
    monkeypatch.setattr("atlas.sources.reading._open_files.MAX_HELD_BYTES", limit)
    monkeypatch.setattr(
        "atlas.sources.containers.zarr._array.decode_chunk",
        lambda *arguments: decoded.append(1) or decode_chunk(*arguments),
    )
    with source.reader(0, 5000).kept_open() as reader:
        for start in range(0, 5000, 1000):
            (block,) = reader.blocks(start, start + 1000, Tile(0, 3, 0, 4), [100.0])
            close(block.winds[100].decoded(), components(wind)[:, start : start + 1000])
    assert len(decoded) == 4 * times


@pytest.mark.parametrize("version", [2, 3])
def test_with_no_marker_a_zero_is_calm_and_a_missing_chunk_is_not(tmp_path, version):
    wind = made_up().astype("i2")
    wind.u100[0] = 0
    layout = {name: {"chunks": (24, 3, 4), "fill_value": 0} for name in wind}
    if version == 2:
        layout = {name: {"chunks": (24, 3, 4), "_FillValue": 0} for name in wind}
    path = save(wind, tmp_path / "a.zarr", zarr_format=version, encoding=layout)
    (path / "u100" / ("c/1/0/0" if version == 3 else "1.0.0")).unlink()
    u = read(opened(path))[0]
    close(u[:24], wind.u100[:24])
    assert np.isnan(u[24:]).all()


@pytest.mark.parametrize("version", [2, 3])
def test_appended_hours_are_seen_despite_stale_metadata_and_earlier_stamps_stay(tmp_path, version):
    wind, path = made_up(700), tmp_path / "a.zarr"
    options = {"zarr_format": version, "consolidated": True, "encoding": packed(chunks=(200, 2, 2))}
    with warnings.catch_warnings(action="ignore"):
        save(wind.isel(time=slice(450)), path, **options)
    root = path / ("zarr.json" if version == 3 else ".zmetadata")
    stale, before = root.read_bytes(), opened(path).spans(0, 450)
    wind.isel(time=slice(450, None)).to_zarr(path, append_dim="time", consolidated=False)
    root.write_bytes(stale)
    source = opened(path)
    close(read(source), components(wind))
    after = source.spans(0, 700)
    assert [span[:2] for span in after] == [(0, 200), (200, 400), (400, 600), (600, 700)]
    assert after[:2] == before[:2]

    zarr.open_array(path / "v100")[250, 2, 3] = 7
    changed = [a != b for a, b in zip(after, source.spans(0, 700), strict=True)]
    assert changed == [False, True, False, False]


def test_an_append_that_was_cut_off_is_refused(tmp_path):
    path = save(made_up(), tmp_path / "a.zarr")
    zarr.open_array(path / "u100").resize((60, 3, 4))
    with pytest.raises(InputError, match=r"u100 has 60 values along time.*append"):
        opened(path)


def test_blocks_are_the_stored_integers_along_the_stored_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("atlas.sources.reading._reader._GATHERED_BYTES", 1)
    wind = made_up()
    source = opened(save(wind, tmp_path / "a.zarr", encoding=packed(chunks=CHUNKS)))
    assert (source.chunk_edges, source.bytes_per_sample) == (((0, 2, 3), (0, 3, 4)), 4)
    starts = []
    for block in blocks(source, 5, 45, Tile(0, 2, 0, 3)):
        u = block.winds[100].first
        assert u.dtype == np.int16 and u.flags.c_contiguous and not u.flags.owndata
        close(u, np.rint(wind.u100[block.start : block.start + len(u), :2, :3] * 100))
        starts.append(block.start)
    assert starts == [5, 20, 40]

    monkeypatch.setattr("atlas.sources.reading._reader.MAX_BLOCK_BYTES", 400)
    assert max(2 * block.winds[100].first.nbytes for block in blocks(source)) <= 400
    close(read(source), components(wind))


def test_heights_in_separate_chunks_do_not_share_a_buffer(tmp_path):
    low = made_up().rename(u100="u", v100="v")
    wind = low.expand_dims(height=[10.0, 100.0], axis=1) * np.array([1, 2])[:, None, None]
    encoding = packed(names="uv", chunks=(48, 1, 3, 4))
    source = opened(save(wind, tmp_path / "a.zarr", encoding=encoding))
    close(read(source, 10), components(low, "uv"))
    close(read(source, 100), 2 * components(low, "uv"))


@given(
    size=st.integers(1, 40_000),
    edges=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    name=st.sampled_from(["lz4", "zstd", "blosclz"]),
    shuffle=st.sampled_from([0, 1, 2]),
    noise=st.sampled_from([50, 2**15]),
)
def test_part_of_a_blosc_chunk_decodes_like_the_whole(size, edges, name, shuffle, noise):
    values = np.random.default_rng(size).integers(-noise, noise, size * 8, dtype="i2")
    encoded = numcodecs.Blosc(name, 1, shuffle, blocksize=4096).encode(values)
    start, stop = sorted(int(edge * (values.nbytes - 1)) for edge in edges)
    out = np.zeros(values.nbytes, np.uint8)
    first, last = decode_chunk(["blosc"], encoded, out, start, stop + 1)
    assert first <= start and last > stop
    assert np.array_equal(out[first:last], values.view(np.uint8)[first:last])


def test_a_worker_tells_the_store_from_an_older_copy(tmp_path):
    path = save(made_up(), tmp_path / "a.zarr")
    reader = opened(path).reader(0, 48)
    reader.probe()
    save(made_up(seed=1), path)
    with pytest.raises(OSError, match="another copy"):
        reader.probe()


def test_a_store_is_read_without_the_heavy_libraries(tmp_path):
    script = """
import sys
from atlas.sources._open import open_source
from atlas.sources.reading._series import read_cell
from atlas.sources._settings import SourceSettings
source = open_source(SourceSettings(path=sys.argv[1]))
source.describe(), source.spans(0, 48), read_cell(source, 0, 0, [100.0], 0, 48)
print(*{"xarray", "pandas", "pyproj", "netCDF4", "zarr", "fsspec", "h5py"} & set(sys.modules))
"""
    command = [sys.executable, "-c", script, save(made_up(), tmp_path / "a.zarr")]
    assert subprocess.check_output(command, text=True).strip() == ""


@pytest.mark.parametrize("codec", ["gzip", "bz2"])
def test_a_chunk_of_several_members_is_read_whole(codec):
    encode, out = numcodecs.get_codec({"id": codec}).encode, np.zeros(8, np.uint8)
    decode_chunk([codec], encode(b"wind") + encode(b"rose"), out, 0, 8)
    assert out.tobytes() == b"windrose"

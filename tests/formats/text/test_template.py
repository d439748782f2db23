import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from atlas.formats.text._template import block_bytes, fill, numbers


@given(st.lists(st.floats(-1e7, 1e7) | st.just(np.nan), min_size=1), st.integers(0, 6))
def test_numbers_in_a_template_read_back(values, decimals):
    text = block_bytes(fill("{{{v}}} ", v=numbers(np.array(values), decimals, "nan"))).decode()
    read = [float(word.strip("{}")) for word in text.split()]
    np.testing.assert_allclose(read, values, rtol=1e-15, atol=0.5000001 * 10.0**-decimals)

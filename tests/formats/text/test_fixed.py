import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.formats.text._fixed import fixed


@given(st.lists(st.floats(-9.9e8, 9.9e9), min_size=1), st.integers(1, 4))
def test_fixed_columns_hold_their_value(values, decimals):
    for value, codes in zip(values, fixed(np.array(values), 11, decimals, "x"), strict=True):
        text = codes.tobytes().decode()
        shown = len(text.partition(".")[2])
        assert "." in text and (shown == decimals or text[0] != " ")
        assert float(text) == pytest.approx(value, abs=0.5001 * 10**-shown, rel=1e-15)

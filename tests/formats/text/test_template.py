import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats.text._template import Column, fill, fixed, numbers


@given(st.lists(st.floats(-1e7, 1e7) | st.just(np.nan), min_size=1), st.integers(0, 6))
def test_numbers_in_a_template_read_back(values, decimals):
    text = fill("{{{v}}} ", v=numbers(np.array(values), decimals, "nan")).encode().decode()
    read = [float(word.strip("{}")) for word in text.split()]
    np.testing.assert_allclose(read, values, rtol=1e-15, atol=0.5000001 * 10.0**-decimals)


@given(st.lists(st.floats(-9.9e8, 9.9e9), min_size=1), st.integers(1, 4))
def test_fixed_columns_hold_their_value(values, decimals):
    rows = fill("{v}\n", v=fixed([np.array(values)], [Column("x", 11, decimals)])).encode()
    for value, text in zip(values, rows.decode().splitlines(), strict=True):
        shown = len(text.partition(".")[2])
        assert len(text) == 11 and "." in text and (shown == decimals or text[0] != " ")
        assert float(text) == pytest.approx(value, abs=0.5001 * 10**-shown, rel=1e-15)


@pytest.mark.parametrize("value", [12345.0, -1000.0, np.nan, np.inf])
def test_a_number_that_does_not_fit_its_column_is_refused(value):
    columns = [Column("first", 5, 1), Column("height", 5, 1)]
    with pytest.raises(InputError, match=f"The height {value:g} does not fit the 5 characters"):
        fixed([np.ones(2), np.array([1.0, value])], columns).encode()


def test_what_would_overrun_the_buffers_never_reaches_the_kernel():
    ones = np.ones((2, 3))
    for texts in (
        fixed([ones], [Column("x", 16, 1)]),
        numbers(ones, 16),
        numbers(ones, form="{},{}"),
    ):
        with pytest.raises(AssertionError):
            texts.encode()

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas.wind.climate._calendar import months_and_hours, needed_samples, split_years


@given(st.integers(1900, 2100), st.sampled_from([-9.5, 0, 5.75, 9]), st.sampled_from([10, 60, 180]))
def test_years_months_and_hours_match_pandas(year, offset, minutes):
    time = pd.date_range(f"{year}-12-20 00:30", f"{year + 2}-01-05", freq=f"{minutes}min", unit="s")
    local = time + pd.Timedelta(hours=offset)
    years = split_years(time.asi8, minutes * 60, "standard", offset)
    assert [(y.year, y.steps) for y in years] == sorted(local.year.value_counts().items())
    whole = years[1]
    assert whole.steps == whole.expected
    steps = slice(whole.start, whole.stop)
    months, hours = months_and_hours(time.asi8[steps], whole.year, "standard", offset)
    assert np.array_equal(months + 1, local.month[steps])
    assert np.array_equal(hours, local.hour[steps])


@pytest.mark.parametrize(
    ("calendar", "days"), [("noleap", 365), ("360_day", 360), ("all_leap", 366)]
)
def test_model_calendars_have_their_own_year(calendar, days):
    seconds = (np.arange(2 * days * 24) + 34 * days * 24) * 3600
    years = split_years(seconds, 3600, calendar)
    assert [(y.year, y.steps, y.expected) for y in years] == [
        (year, days * 24, days * 24) for year in (2004, 2005)
    ]


def test_exactly_95_percent_is_enough():
    assert (needed_samples(8760, 95.0), needed_samples(8784, 95.0)) == (8322, 8345)

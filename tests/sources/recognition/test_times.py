import numpy as np
import pandas as pd
import pytest
import xarray as xr

from atlas import InputError, inspect_sources
from tests.sources.support import close, components, made_up, opened, read, save, seconds_of


def at(times):
    return made_up(len(times), lat=[50.0], lon=[7.0]).assign_coords(time=times)


@pytest.mark.parametrize(
    ("calendar", "step", "start", "expected"),
    [
        ("standard", "10min", "2004-01-01", 366 * 144),
        ("standard", "h", "2001-01-01 00:30", 8760),
        ("standard", "12h", "2001-01-01 06:00", 730),
        ("noleap", "3h", "2004-01-01", 365 * 8),
        ("360_day", "6h", "2004-01-01", 360 * 4),
        ("all_leap", "6h", "2001-01-01", 366 * 4),
    ],
)
def test_expected_counts_follow_the_calendar_and_the_step(
    tmp_path, calendar, step, start, expected
):
    times = xr.date_range(start, periods=expected + 1, freq=step, calendar=calendar)
    whole, begun = inspect_sources(save(at(times), tmp_path / "a.nc"))["years"]
    assert (whole["steps"], whole["expected"], whole["complete"]) == (expected, expected, True)
    assert (begun["steps"], begun["complete"]) == (1, False)


def test_enough_rows_for_a_year_in_only_some_months_is_no_year(tmp_path):
    times = pd.date_range("2001", "2003", freq="6h", inclusive="left")
    report = inspect_sources(save(at(times[times.month <= 7]), tmp_path / "a.nc"))
    assert report["period"]["steps"] > 1460
    assert [year["coverage_percent"] for year in report["years"]] == [58.0, 58.0]
    assert report["complete_years"] == []


MONTHS = pd.date_range("2001", periods=12, freq="MS")


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (pd.date_range("2001", periods=40, freq="D"), "daily"),
        (MONTHS, "monthly"),
        ([m + pd.Timedelta(hours=h) for m in MONTHS for h in range(24)], "means by hour of day"),
    ],
)
def test_means_over_days_and_months_are_refused(tmp_path, times, cause):
    with pytest.raises(InputError, match=f"{cause}.*cannot give a wind climate"):
        opened(save(at(times), tmp_path / "a.nc"))


def test_mixed_steps_are_refused_until_the_job_thins_them(tmp_path):
    hourly, coarse = (
        made_up(47, start="2001-01-01 01:00"),
        made_up(20, start="2001-01-03", step="3h"),
    )
    save(hourly, tmp_path / "a.nc")
    save(coarse, tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"1 hour at .* 3 hours at 2001-01-03.*step_minutes = 180"):
        opened(tmp_path)
    source = opened(tmp_path, step_minutes=180)
    assert source.time.step_seconds == 10_800
    close(read(source), np.hstack([components(hourly)[:, 2::3], components(coarse)]))


def test_a_stray_time_is_refused_rather_than_halving_the_coverage(tmp_path):
    times = pd.date_range("2001", periods=10, freq="h").union([pd.Timestamp("2001-01-01 03:30")])
    with pytest.raises(InputError, match="30 minutes at 2001-01-01T03:00"):
        opened(save(at(times), tmp_path / "a.nc"))


def test_heights_with_different_steps_are_refused(tmp_path):
    save(made_up(), tmp_path / "a.nc")
    save(made_up(16, step="3h").rename(u100="u10", v100="v10"), tmp_path / "b.nc")
    with pytest.raises(InputError, match="at 10 m has a step of 3 hours"):
        opened(tmp_path)
    assert opened(tmp_path, heights=10).time.step_seconds == 10_800


@pytest.mark.parametrize(
    ("units", "dtype", "calendar"),
    [
        ("days since 1900-01-01", "f4", "standard"),
        ("days since 2000-12-31T12:00:00Z", "f8", "gregorian"),
        ("nanoseconds since 1970-01-01", "i8", "proleptic_gregorian"),
        ("days since 0001-01-01", "f8", "proleptic_gregorian"),
    ],
)
def test_counted_times(tmp_path, units, dtype, calendar):
    wind = made_up()
    encoding = {"time": {"units": units, "dtype": dtype, "calendar": calendar}}
    close(opened(save(wind, tmp_path / "a.nc", encoding=encoding)).time.seconds, seconds_of(wind))


def test_an_epoch_before_the_gregorian_calendar(tmp_path):
    # In the NCEP reanalysis, 1948 begins at this hour.
    wind = at(17067072 + 6.0 * np.arange(4))
    wind.time.attrs["units"] = "hours since 1-1-1 00:00:0.0"
    assert (
        opened(save(wind, tmp_path / "a.nc")).describe()["period"]["first"] == "1948-01-01T00:00:00"
    )


def test_local_times_and_text_times(tmp_path):
    file = save(at(np.arange(3)), tmp_path / "a.nc")
    assert opened(file, time_units="hours since 1970-1-1 9:00 +09:00").time.seconds[0] == 0
    text = at([f"1970-01-01T{hour:02}:00:00-01:30" for hour in range(3)])
    assert opened(save(text, tmp_path / "b.nc")).time.seconds.tolist() == [5400, 9000, 12_600]


def test_a_missing_time_is_refused(tmp_path):
    wind = at([0.0, 1.0, np.nan])
    wind.time.attrs["units"] = "hours since 2001-01-01"
    with pytest.raises(InputError, match="step 3 has no valid time"):
        opened(save(wind, tmp_path / "a.nc"))


def test_files_of_one_forecast_step_are_placed_at_their_valid_time(tmp_path):
    wind = made_up(3)
    for hour in range(3):
        step = wind.isel(time=hour).assign_coords(time=wind.time[0], step=float(hour))
        step.time.attrs["standard_name"] = "forecast_reference_time"
        step.step.attrs.update(standard_name="forecast_period", units="hours")
        save(step, tmp_path / f"{hour}.nc")
    source = opened(tmp_path)
    close(source.time.seconds, seconds_of(wind))
    close(read(source), components(wind))

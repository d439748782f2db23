"""Forecasts whose u tells which run and step each value came from: 100 * run + lead in hours."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.support import append_grib, close, made_up, opened, read, save

START = np.datetime64("2001-01-01", "s").astype(int)


def forecasts(runs, every, leads):
    u = 100.0 * np.arange(runs)[:, None] + leads
    values = ("time", "step", "lat", "lon"), u[..., None, None] * np.ones((3, 4))
    starts = pd.date_range("2001", periods=runs, freq=f"{every}h", unit="ns")
    coordinates = made_up().drop_dims("time").coords
    times = {"time": starts, "step": pd.to_timedelta(leads, "h")}
    return xr.Dataset({"u100": values, "v100": values}, {**coordinates, **times})


def best(runs, every, leads):
    """By valid hour, as a forecaster would choose."""
    found = {}
    for lead in sorted(leads, key=lambda lead: lead or np.inf):
        for run in range(runs):
            found.setdefault(run * every + lead, 100 * run + lead)
    return dict(sorted(found.items()))


def assert_reads(source, expected):
    close(source.time.seconds, START + 3600 * np.array(list(expected)))
    close(read(source)[0, :, 0, 0], list(expected.values()), 1e-3)


@settings(max_examples=12)
@given(
    runs=st.integers(1, 5),
    every=st.sampled_from([1, 2, 6]),
    first=st.integers(0, 1),
    more=st.integers(1, 14),
    layout=st.sampled_from(["leads", "valid times", "both", "steps first", "a file a run", "flat"]),
)
def test_the_shortest_lead_wins_in_any_layout(tmp_path_factory, runs, every, first, more, layout):
    folder, leads = tmp_path_factory.mktemp("runs"), np.arange(first, first + every + more)
    wind = forecasts(runs, every, leads)
    dated = wind.assign_coords(valid_time=wind.time + wind.step)
    if layout == "a file a run":
        for run in range(runs):
            save(dated.isel(time=run), folder / f"{run}.nc")
    else:
        layouts = {
            "leads": wind.rename(time="init_time", step="prediction_timedelta"),
            "valid times": dated.drop_vars("step") if runs > 1 else dated,
            "both": dated,
            "steps first": dated.transpose("step", ...),
            "flat": dated.stack(record=["time", "step"]).reset_index("record"),
        }
        save(layouts[layout], folder / "a.zarr")
    assert_reads(opened(folder), best(runs, every, leads))


def test_the_empty_corners_of_a_table_of_runs_are_no_times(tmp_path):
    leads = np.arange(1, 25)
    wind = forecasts(3, 24, leads)
    hours = 24 * np.arange(3)[:, None] + leads
    wind = wind.where(xr.DataArray((hours >= 24) & (hours < 72), dims=("time", "step")))
    expected = {hour: u for hour, u in best(3, 24, leads).items() if 24 <= hour < 72}
    assert_reads(opened(save(wind, tmp_path / "a.nc")), expected)


def test_a_chosen_step_is_valid_after_its_lead(tmp_path):
    file = save(forecasts(3, 6, np.arange(4)), tmp_path / "a.nc")
    assert_reads(opened(file, select={"step": 2}), {2: 2, 8: 102, 14: 202})


@pytest.mark.parametrize("files", [1, 3])
def test_step_0_of_a_grib_run_yields_and_that_is_said(tmp_path, files):
    for run in range(3):
        for lead in range(7):
            for name in ("10u", "10v"):
                keys = {"shortName": name, "dataDate": 20010101, "dataTime": 600 * run}
                file = tmp_path / f"{run % files}.grb2"
                append_grib(file, [100 * run + lead] * 4, **keys, step=lead)
    source = opened(tmp_path)
    assert_reads(source, best(3, 6, range(7)))
    assert "step 0 yields" in source.describe()["assumptions"][0]

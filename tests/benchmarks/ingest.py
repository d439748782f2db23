"""Time windatlas ingest on a synthetic year of daily files, beside xarray.

python -m tests.benchmarks.ingest [--days 365] [--side 200] [--folder KEEP]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tests.benchmarks.measure import WINDATLAS, measure

MEMORY_LIMIT_MB = 2000


def write_day(folder, day, side):
    file = folder / f"{day:04}.nc"
    if file.exists():
        return
    rng = np.random.default_rng(day)
    weather = rng.normal(2, 5, (2, 24, 1, 1)) * np.linspace(0.7, 1.3, side * side).reshape(
        side, side
    )
    u, v = weather.astype("f4") + 0.5 * rng.standard_normal((2, 24, side, side), "f4")
    dims, units = ("time", "lat", "lon"), {"units": "m s-1"}
    time = pd.date_range("2021", periods=24, freq="h") + pd.Timedelta(days=day)
    coords = {"time": time, "lat": 43 + np.arange(side) / 240, "lon": 141 + np.arange(side) / 160}
    xr.Dataset({"u80": (dims, u, units), "v80": (dims, v, units)}, coords).to_netcdf(file)


def greatest_difference(ours, theirs):
    steps = {"time": slice(None, None, 997)}
    one = xr.open_zarr(ours).isel(steps).isel(height=0)
    other = xr.open_zarr(theirs, consolidated=False).isel(steps)
    return max(np.abs(one[name].values - other[f"{name}80"].values).max() for name in "uv")


def run(raw, scratch, days, side):
    for day in range(days):
        write_day(raw, day, side)
    command = [*WINDATLAS, "ingest", raw, "-o", scratch / "ours.zarr", "--json"]
    ours, again = measure(command), measure(command)
    peer = [sys.executable, "-m", "tests.benchmarks.peer_xarray_ingest", raw, scratch / "peer.zarr"]
    theirs = measure([*peer, *json.loads(ours.stdout)["chunks"]])
    print(f"{days} daily files of {side} x {side} cells")
    for label, found in (("windatlas", ours), ("  run again", again), ("xarray", theirs)):
        print(f"{label:12}{found.seconds:7.1f} s{found.peak_process_mb:8.0f} MB")
    difference = greatest_difference(scratch / "ours.zarr", scratch / "peer.zarr")
    print(
        f"{theirs.seconds / ours.seconds:.1f} times as fast; values differ by {difference:.2f} m/s"
    )
    is_good = ours.seconds < theirs.seconds and ours.peak_process_mb < MEMORY_LIMIT_MB
    # Single precision makes xarray round a few halves the other way.
    return is_good and difference < 0.0101


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--side", type=int, default=200)
    parser.add_argument("--folder", type=Path, help="where the daily files are kept between runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        raw = (options.folder or Path(scratch)) / f"days-{options.days}-{options.side}"
        raw.mkdir(parents=True, exist_ok=True)
        sys.exit(
            0 if run(raw, Path(scratch), options.days, options.side) else "A target is missed."
        )


if __name__ == "__main__":
    main()

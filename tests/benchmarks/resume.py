"""Kill a large synthetic job in each of its steps, and compare the result with a clean build's.

    python -m tests.benchmarks.resume [--folder DIR]

The job has everything on: a cube, calibration to stations, steep terrain under both flow models, a
potential study and every product. The clean build runs on threads, the other on two processes.
"""

import argparse
import hashlib
import json
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks import potential
from tests.benchmarks.measure import WINDATLAS
from tests.benchmarks.terrain import CURVE, waves
from tests.cluster.processes import Process, wait_until
from tests.terrain_support import EAST, NORTH, degrees, synthetic_hours, write_map, write_wind

RADIUS, CELL, STATIONS = 35_000, 800, 12
JOB = """
source = {{path = "../wind.zarr", cube = "cube.zarr"}}
output = {{path = "out"}}
stations = {{path = "../stations.csv", annual_means = "../means.csv", calibrate = true}}
energy = {{power_curve = {curve}, hub_height = 80}}
publish = {{title = "Synthetic mountains", web = {{hourly = true}}}}

[terrain]
dem = "../dem.tif"
land_cover = "../cover.tif"
land_cover_table = "worldcover"
heights = 80
areas = [
    {{name = "wide", lat = {lat}, lon = {lon}, size = 25000}},
    {{name = "steep", lat = {lat}, lon = {lon}, size = 1500, model = "rans", cell_size = 40}},
]

[potential]
areas = "../areas.gpkg"
min_mean_speed = 6.5
max_slope = 20
exclude = [{{path = "../buildings.shp", buffer = 500}}, {{path = "../roads.gpkg", buffer = 100}}]
"""


def write_inputs(folder):
    def mountains(x, y):
        return 700 + 120 * waves(x.shape, 25, 1) + 25 * waves(x.shape, 6, 2)

    def cover(x, y):
        return np.array([30, 40, 10])[np.digitize(waves(x.shape, 20, 3), [-0.3, 0.5])]

    potential.write_inputs(folder, 0.05, RADIUS)
    write_map(folder / "dem.tif", mountains, half=RADIUS + 1000, step=30)
    write_map(folder / "cover.tif", cover, half=RADIUS + 1000, step=30, dtype="uint8")
    (lat, lon), steps = degrees(EAST, NORTH), np.arange(-50, 51)
    times, speed, _ = hours = synthetic_hours((2001, 2006))
    axes = lat + steps * CELL / 111_000, lon + steps * CELL / 81_000
    write_wind(folder / "wind.zarr", *axes, 1 + 0.08 * waves((101, 101), 5, 4), hours=hours)
    rng, names = np.random.default_rng(1), [f"S{n}" for n in range(STATIONS)]
    places = degrees(*(rng.uniform(-20_000, 20_000, (2, STATIONS)) + np.c_[[EAST, NORTH]]))
    listed = pd.DataFrame({"name": names, "lat": places[0], "lon": places[1], "height": 100})
    listed.to_csv(folder / "stations.csv", index=False)
    annual = pd.Series(speed).groupby(pd.DatetimeIndex(times).year.rename("year")).mean()
    means = np.outer(annual, rng.normal(1.05, 0.02, STATIONS))
    pd.DataFrame(means, annual.index, names).to_csv(folder / "means.csv")
    for name in ("clean", "killed"):
        (folder / name).mkdir()
        job = JOB.format(curve=json.dumps(str(CURVE)), lat=lat, lon=lon)
        (folder / name / "job.toml").write_text(job)


def start(folder, *options):
    return Process([*WINDATLAS, "build", folder / "job.toml", *options], folder / "build.log")


def finish(build):
    if build.wait():
        sys.exit(build.output)
    return build.output


def kill_in(folder, step, times, seconds):
    """Once the step has begun so many times, and has run for so long."""
    build, begun = start(folder, "--workers", 2), rf"(?m)^{re.escape(step)}: [\d,]+ tasks?$"
    wait_until(
        lambda: build.poll() is not None or re.findall(begun, build.output)[times - 1 :], 900
    )
    time.sleep(seconds)
    if build.poll() is not None:
        sys.exit(f"The build ended before it was killed in {step}:\n{build.output}")
    build.stop()
    print(f"killed at '{build.output.splitlines()[-1]}'", flush=True)


def digests(folder):
    """Of the release's files, without the time at which it was made."""
    release = folder / "out/latest"
    manifest = json.loads((release / "manifest.json").read_text())
    files = (file for file in sorted(release.rglob("*")) if file.is_file())
    found = {str(f.relative_to(release)): hashlib.sha256(f.read_bytes()).digest() for f in files}
    for tallies in manifest["tallies"]:
        del tallies["stamps"]  # They hold the times of the cube's files.
    return found | {"manifest.json": manifest | {"created": None}}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="an empty one, in which all is kept")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (parser.parse_args().folder or Path(scratch)).absolute()
        write_inputs(folder)
        started, log = time.perf_counter(), finish(start(folder / "clean"))
        print(f"clean build: {time.perf_counter() - started:.0f} s", flush=True)
        steps = re.findall(r"(?m)^(.*): done in ([\d.]+) s$", log)
        for number, (step, seconds) in enumerate(steps):
            # Checksums are made twice in every run. Any other step that comes again is skipped.
            times = [name for name, _ in steps[: number + 1]].count(step)
            if times == 1 or step == "Checksums":
                kill_in(folder / "killed", step, times, float(seconds) / 3)
        finish(start(folder / "killed", "--workers", 2))
        clean, resumed = digests(folder / "clean"), digests(folder / "killed")
    if differing := sorted(n for n in clean | resumed if clean.get(n) != resumed.get(n)):
        sys.exit(f"{len(differing):,} files differ: {', '.join(differing[:20])}")
    print(f"all {len(clean):,} files of the release are the same to the bit")


if __name__ == "__main__":
    main()

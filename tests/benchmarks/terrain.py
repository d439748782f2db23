"""A million fine cells, 16 sectors, from flow to AEP, on two worker processes.

    python -m tests.benchmarks.terrain [--side 1000] [--publish]

The synthetic atlas has 500 m cells, each with its own climate, and is tallied beforehand. What is
timed is the whole of the next build, with the area added and nothing in the flow cache. With
--publish, the products are then made in one process.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.benchmarks.measure import WINDATLAS, measure
from tests.terrain_support import EAST, NORTH, degrees, synthetic_hours, write_map, write_wind

CURVE = Path(__file__).parents[1] / "reference" / "sample_1500kW.pow"
CELL, DEM_STEP, MARGIN = 50, 30, 5000
JOB = '[source]\npath = "wind.zarr"\n[output]\npath = "out"\n[energy]\npower_curve = {curve}\n'
TERRAIN = """[terrain]
dem = "dem.tif"
land_cover = "cover.tif"
land_cover_table = "worldcover"
heights = 80
cell_size = {cell}
areas = [{{name = "all", bounds = {bounds}}}]
"""


def waves(shape, width, seed):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape, np.float32), width)
    return field / field.std()


def write_inputs(folder, half):
    def hills(x, y):
        return 600 + 100 * waves(x.shape, 50, 1) + 20 * waves(x.shape, 10, 2)

    def cover(x, y):
        return np.array([80, 30, 40, 10])[np.digitize(waves(x.shape, 20, 3), [-1.5, -0.3, 0.3])]

    write_map(folder / "dem.tif", hills, half=half + MARGIN, step=DEM_STEP)
    write_map(folder / "cover.tif", cover, half=half + MARGIN, step=DEM_STEP, dtype="uint8")
    (lat, lon), steps = degrees(EAST, NORTH), np.arange(-half // 500 - 3, half // 500 + 4)
    factor = 1 + 0.08 * waves((len(steps),) * 2, 3, 4)
    hours = synthetic_hours(every=6)
    write_wind(
        folder / "wind.zarr", lat + steps * 0.0045, lon + steps * 0.00617, factor, hours=hours
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="fine cells along each side")
    parser.add_argument("--publish", action="store_true")
    arguments = parser.parse_args()
    half = arguments.side * CELL // 2
    with tempfile.TemporaryDirectory() as scratch:
        folder, job = Path(scratch), Path(scratch, "job.toml")
        write_inputs(folder, half)
        build = [*WINDATLAS, "build", job, "--workers", 2, "--no-publish", "--json"]
        job.write_text(JOB.format(curve=json.dumps(str(CURVE))))
        measure(build)
        bounds = [EAST - half, NORTH - half, EAST + half - CELL, NORTH + half - CELL]
        job.write_text(job.read_text() + TERRAIN.format(cell=CELL, bounds=bounds))
        runs = {"build": measure(build)}
        if arguments.publish:
            runs["publish"] = measure([*WINDATLAS, "publish", folder / "out"])
    (area,) = json.loads(runs["build"].stdout)["terrain"]["areas"]
    for name, run in runs.items():
        print(
            f"{name}, {area['cells']:,} cells: {run.seconds:.1f} s, {run.processor_seconds:.1f} "
            f"processor seconds, {run.peak_process_mb:.0f} MB a process"
        )


if __name__ == "__main__":
    main()

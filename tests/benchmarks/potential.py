"""A potential study of 80,000 km2 at 100 m with a million synthetic buffered features.

    python -m tests.benchmarks.potential [--share 0.1] [--workers 2] [--rasters]

The synthetic atlas has cells of 5 km, and is tallied beforehand. What is timed is the whole of the
next build, with the study added, and then the products. The files are in degrees: 70 % are
buildings with a buffer of 500 m, 25 % roads of ten points with 100 m, and 5 % parks of 33 points
with 200 m. ``--rasters`` adds limits on slope and elevation, and land cover, from maps of 30 m.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from tests.benchmarks.measure import WINDATLAS, measure
from tests.benchmarks.terrain import CURVE, JOB, waves
from tests.potential_support import moved
from tests.terrain_support import EAST, NORTH, UTM, degrees, write_map, write_wind

KM2, FEATURES, AREAS = 80_000, 1_000_000, 179
STUDY = """hub_height = 100
[potential]
areas = "areas.gpkg"
min_mean_speed = 6.5
"""
BUFFERS = {"buildings.shp": 500, "roads.gpkg": 100, "parks.gpkg": 200}
RASTERS = """dem = "dem.tif"
max_slope = 20
max_elevation = 800
[[potential.exclude]]
path = "cover.tif"
values = [2]
"""


def write(path, shapes, **fields):
    placed = moved(shapes, UTM, "EPSG:4326")
    options = {"geometry_type": "Unknown", "crs": "EPSG:4326"}
    pyogrio.raw.write(path, shapely.to_wkb(placed), [*fields.values()], [*fields], **options)


def write_inputs(folder, share, radius):
    rng, count = np.random.default_rng(0), round(FEATURES * share)

    def places(number):
        at = radius * np.sqrt(rng.random(number)) * np.exp(2j * np.pi * rng.random(number))
        return np.column_stack([EAST + at.real, NORTH + at.imag])

    island = shapely.Point(EAST, NORTH).buffer(radius, quad_segs=2000)
    seats = shapely.multipoints(places(round(AREAS * share)))
    areas = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=island))
    areas = shapely.segmentize(shapely.intersection(areas, island), 100)
    write(folder / "areas.gpkg", areas, name=np.arange(len(areas)))
    towns = places(count // 400)
    x, y = towns[rng.integers(len(towns), size=count * 7 // 10)].T + rng.normal(
        0, 600, (2, count * 7 // 10)
    )
    write(folder / "buildings.shp", shapely.box(x, y, x + 12, y + 9))
    steps = rng.normal(0, 25, (count // 4, 10, 2)) + rng.normal(0, 30, (count // 4, 1, 2))
    write(folder / "roads.gpkg", shapely.linestrings(places(count // 4)[:, None] + steps.cumsum(1)))
    parks = shapely.points(places(count // 20))
    write(
        folder / "parks.gpkg", shapely.buffer(parks, rng.uniform(20, 150, len(parks)), quad_segs=8)
    )
    (lat, lon), steps = degrees(EAST, NORTH), np.arange(-radius // 5000 - 2, radius // 5000 + 3)
    factor = 1 + 0.08 * waves((len(steps),) * 2, 3, 4)
    write_wind(folder / "wind.zarr", lat + steps * 0.045, lon + steps * 0.0635, factor)


def write_rasters(folder, radius):
    options = {"half": radius // 30 * 30 + 300, "step": 30, "tiled": True}
    write_map(folder / "dem.tif", lambda x, y: 600 + 100 * waves(x.shape, 10, 1), **options)
    write_map(
        folder / "cover.tif", lambda x, y: waves(x.shape, 3, 2).clip(0), dtype="uint8", **options
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the land and the features")
    parser.add_argument("--workers", type=int, help="processes; by default, threads of one")
    parser.add_argument("--rasters", action="store_true")
    given = parser.parse_args()
    radius = 1000 * np.sqrt(KM2 * given.share / np.pi)
    with tempfile.TemporaryDirectory() as scratch:
        folder, job = Path(scratch), Path(scratch, "job.toml")
        write_inputs(folder, given.share, radius)
        if given.rasters:
            write_rasters(folder, radius)
        workers = ["--workers", given.workers] if given.workers else []
        build = [*WINDATLAS, "build", job, *workers, "--no-publish", "--json"]
        job.write_text(JOB.format(curve=json.dumps(str(CURVE))))
        measure(build)
        rules = (f'[[potential.exclude]]\npath = "{n}"\nbuffer = {m}\n' for n, m in BUFFERS.items())
        job.write_text(job.read_text() + STUDY + RASTERS * given.rasters + "".join(rules))
        runs = {"build": measure(build), "nothing_new": measure(build)}
        runs["publish"] = measure([*WINDATLAS, "publish", folder / "out", *workers])
    whole = json.loads(runs["build"].stdout)["potential"]["whole"]
    figures = {key: whole[key] for key in ("area_km2", "available_km2")}
    for name, run in runs.items():
        figures |= {f"{name}_seconds": run.seconds, f"{name}_peak_total_mb": run.peak_total_mb}
    print(json.dumps({key: round(value, 1) for key, value in figures.items()}, indent=2))


if __name__ == "__main__":
    main()

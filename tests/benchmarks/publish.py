"""Time ``windatlas publish`` on a synthetic release the size of Hokkaido's.

    python -m tests.benchmarks.publish [--cells 334000] [--workers N] [--folder DIR]

The release has 20 years at one height, with energy, on an island of 500 m cells. Each cell is a
cell of the demo's atlas with noise added, so that no file compresses better than a real one would.
"""

import argparse
import collections
import json
import math
import os
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import atlas
from atlas._mesh import Mesh, regular_tiles
from atlas.cluster._runner import open_cluster
from atlas.demo._wind import write_synthetic_wind
from atlas.store._checksums import checksums
from atlas.store._open import ATLAS_STORE, find_release
from atlas.store._output import MANIFEST
from atlas.store._results import create_store
from atlas.store._variables import AXIS_ATTRS, VARIABLES
from atlas.store._zarr import Coordinate
from tests.benchmarks.measure import WINDATLAS, measure

CURVE = Path(__file__).parents[1] / "reference" / "sample_1500kW.pow"
LAND_SHARE, CHUNK = 0.5, (32, 32)


def small_release(folder):
    write_synthetic_wind(folder / "wind.zarr")
    job = {
        "source": {"path": folder / "wind.zarr", "heights": 80},
        "output": {"path": folder / "out"},
        "variability": {"simulation_error_percent": 6.4},
        "energy": {"power_curve": CURVE},
        "publish": {"title": "Synthetic island"},
    }
    atlas.build_atlas(job, publish=False)
    return find_release(folder / "out")


def island(cells, rng):
    """The mesh, which of its cells are land, and each one's windiness from 0 to 1."""
    side = math.ceil(math.sqrt(cells / LAND_SHARE))
    y, x = 41.4 + np.arange(side) / 240, 139.8 + np.arange(side) / 160
    mesh = Mesh("geographic", y, x, *np.meshgrid(y, x, indexing="ij"))
    coast, hills = (gaussian_filter(rng.normal(size=mesh.shape), side / n) for n in (25, 120))
    offshore = np.hypot(*np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]) + coast / coast.std() / 9
    inland, windy = (f.argsort(axis=None).argsort().reshape(f.shape) for f in (offshore, hills))
    return mesh, inland < cells, windy / windy.size


def enlarge(release, cells):
    """Replace the release's store by one of that many cells."""
    rng, small = np.random.default_rng(0), atlas.open_atlas(release.location.url).load()
    mesh, land, windiness = island(cells, rng)
    order = small["mean_speed"].values.argsort(axis=None)
    pool = {
        name: np.moveaxis(field.values[0].reshape(*field.shape[1:-2], -1), -1, 0)[order]
        for name, field in small.data_vars.items()
    }
    axes = {name: small[name].values for name in AXIS_ATTRS if name in small.dims}
    origin = small["height_origin"]
    labels = {"height_origin": Coordinate(("height",), origin.values, origin.attrs)}
    place, variables = release.location / ATLAS_STORE, {name: VARIABLES[name] for name in pool}
    place.remove()
    store = create_store(place, mesh, axes, variables, small.attrs, CHUNK, labels)
    for tile in (tile for tile in regular_tiles(mesh.shape, CHUNK) if land[tile.slices].any()):
        picked, fields = (windiness[tile.slices].ravel() * len(order)).astype(int), {}
        for name, values in pool.items():
            fields[name] = values[picked]
            if name != "prevailing_direction":
                fields[name] *= 0.99 + 0.02 * rng.random(fields[name].shape, np.float32)
            fields[name][~land[tile.slices].ravel()] = np.nan
        store.write(tile, 0, fields)
    with open_cluster() as runner:
        files = checksums(release.location, release.files(), runner)
    (release.location / MANIFEST).write_json(release.manifest | {"cells": cells, "files": files})


def report(products, measured):
    files = json.loads((products / "index.json").read_text())["files"]
    counts, sizes = collections.Counter(), collections.Counter()
    for name, entry in files.items():
        for group in (name.split("/")[0], "all"):
            counts[group] += 1
            sizes[group] += entry["size"]
    for group, size in sizes.most_common():
        print(f"{group:<22}{counts[group]:>8,} files{size / 1e6:>10,.1f} MB")
    cpu = os.times().children_user + os.times().children_system
    print(
        f"{measured.seconds:.0f} s, {cpu:.0f} s of CPU; "
        f"peak memory {measured.peak_process_mb:,.0f} MB in one process, "
        f"{measured.peak_total_mb:,.0f} MB in all"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--cells", type=int, default=334_000)
    parser.add_argument("--workers", help="Worker processes. Default: threads in one process.")
    parser.add_argument("--folder", type=Path, help="Keep the release here, and use it again.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).absolute() / f"cells-{options.cells}"
        if not (folder / "ready").exists():
            enlarge(small_release(folder), options.cells)
            (folder / "ready").touch()
        workers = ["--workers", options.workers] if options.workers else []
        measured = measure([*WINDATLAS, "publish", folder / "out", *workers])
        report(folder / "out" / "latest" / "products", measured)


if __name__ == "__main__":
    main()

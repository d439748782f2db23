"""The command seldom collects garbage, so reference counts alone must free what is large."""

import gc
import json
import sys
import weakref

import numpy as np
import shapely
from dask.task_spec import Task

import atlas
from atlas.formats.gis._vectors import stored_layers, write_geopackage
from tests.support import build, synthetic_wind, write_zarr
from tests.terrain_support import write_hill

MOST_ARRAY_BYTES, MOST_TEXT_BYTES = 1000, 20_000


def is_large(value):
    if isinstance(value, np.ndarray | memoryview):
        return value.nbytes > MOST_ARRAY_BYTES
    return isinstance(value, bytes | bytearray | str) and sys.getsizeof(value) > MOST_TEXT_BYTES


def held_by(holder):
    """The collector does not list arrays and texts, nor the containers that hold nothing else."""
    for value in gc.get_referents(holder):
        if not gc.is_tracked(value):
            yield from (value, *held_by(value))


def large_garbage(work):
    """What ``work`` leaves in cycles, on its second run: imports and compilers make some, once."""
    work("first")
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work("second")
        gc.collect()
        return {
            f"{type(holder).__name__} holds {type(value).__name__}"
            for holder in gc.garbage
            # A cluster that closes may not have let go of its last task's arguments yet.
            if not isinstance(holder, Task)
            for value in filter(is_large, held_by(holder))
        }
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_a_whole_build_leaves_nothing_large_in_cycles(tmp_path, reference):
    wind = synthetic_wind(shape=(8, 12), step="12h")
    source = write_zarr(wind, tmp_path / "wind.zarr", (500, 1, 4, 4))
    dem = write_hill(tmp_path / "dem.tif", 43.01, 141.02)
    terrain = {"dem": dem, "areas": [{"name": "a", "lat": 43.01, "lon": 141.02, "size": 1000}]}
    # The corner outside the region is a chunk that is never written, as the sea's are.
    ring = [[140.99, 42.99], [141.14, 42.99], [140.99, 43.08], [140.99, 42.99]]
    (tmp_path / "land.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    tables = {
        "region": {"mask": tmp_path / "land.geojson"},
        "cluster": {"tile_size": 4},
        "energy": {"power_curve": reference / "sample_1500kW.pow"},
        "terrain": terrain,
        "potential": {
            "max_slope": 5,
            "exclude": {"path": tmp_path / "land.geojson", "outside": True},
        },
    }

    def work(name):
        atlas.ingest_sources(source, tmp_path / f"{name}.zarr")
        build(tmp_path / f"{name}.zarr", tmp_path / name, publish=True, **tables)

    assert not large_garbage(work)


def test_wrfs_levels_are_freed_with_their_file(data, tmp_path):
    source = data / "grids/wrf-salem"
    assert not large_garbage(lambda name: atlas.ingest_sources(source, tmp_path / f"{name}.zarr"))


def test_a_vector_files_shapes_are_freed_with_their_layer(tmp_path):
    path, boxes = tmp_path / "boxes.gpkg", np.array([shapely.box(0, 0, 1, 1)])
    write_geopackage(path, "boxes", boxes, [{"name": "a"}], "EPSG:4326", "")
    gc.disable()
    try:
        shapes = weakref.ref(stored_layers(path)[0].read(path).shapes)
        assert shapes() is None
    finally:
        gc.enable()

"""A release's terrain areas as resource grids and GeoTIFFs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from atlas._mesh import Tile
from atlas._units import WH_PER_MWH
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.gis._geotiff import write_geotiff
from atlas.formats.mascot._mrg import mrg_header
from atlas.formats.wasp._wrg import wrg_header
from atlas.publish._edition import Edition, Work
from atlas.publish._layers import BEST_TURBINE
from atlas.publish._names import terrain_geotiff_file, terrain_grid_file
from atlas.publish._stores import MappedStore, StoreReader, blocks_of
from atlas.publish.downloads._grid_rows import GRID_NOTES, GridFile, grid_work, write_prj
from atlas.store._location import Location
from atlas.store._terrain import FLOW_VARIABLES, GROUND_VARIABLES, TERRAIN_FOLDER
from atlas.wind.geometry._grid import widened

_MAPPED = (
    "mean_speed",
    "mean_speed_below_cut_out",
    "speed_up",
    "power_density",
    "weibull_scale",
    "weibull_shape",
    "sector_frequency",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "aep",
    "aep_p90",
    "capacity_factor",
    BEST_TURBINE,
    "best_capacity_factor",
    *FLOW_VARIABLES,
)
_RESOURCE = {
    "elevation": "elevation",
    "scale": "energy_weibull_scale",
    "shape": "energy_weibull_shape",
    "power_density": "power_density",
    "sector_frequency": "grid_sector_frequency",
    "sector_scale": "grid_sector_energy_weibull_scale",
    "sector_shape": "grid_sector_energy_weibull_shape",
    "mean_speed": "mean_speed",
    "sector_mean_speed": "grid_sector_mean_speed",
    "energy_wh": "aep_gross",
    "sector_energy_wh": "grid_sector_aep_gross",
}
_FACTORS = {"sector_frequency": 0.01, "energy_wh": WH_PER_MWH, "sector_energy_wh": WH_PER_MWH}


def _points(location: Location, level: int, block: Tile) -> ResourcePoints:
    store = StoreReader(location)
    fields = store.fields(_RESOURCE.values(), level, block)
    columns = {
        field: values.reshape(-1, *values.shape[2:]) * _FACTORS.get(field, 1)
        for field, name in _RESOURCE.items()
        if (values := fields.get(name)) is not None
    }
    axes = store.dataset["x"].values[block.slices[1]], store.dataset["y"].values[block.slices[0]]
    x, y = (places.ravel() for places in np.meshgrid(*axes))
    return ResourcePoints(x, y, height=np.full(block.cells, store.heights[level]), **columns)


def terrain_grid_work(edition: Edition, store: MappedStore) -> Iterator[Work]:
    fine, (rows, columns), area = store.dataset, store.shape, store.dataset.attrs["area"]
    x, y, lat, lon = (float(fine[name].values.flat[0]) for name in ("x", "y", "lat", "lon"))
    grid = ResourceGrid(columns, rows, x, y, fine.attrs["cell_size"])
    sectors, turbine = fine.sizes["sector"], fine.attrs.get("turbine", "")
    for level, height in enumerate(store.heights):
        name = partial(terrain_grid_file, area, height)
        write_prj(edition.folder / name("prj"), fine["crs"].attrs["crs_wkt"])
        headers = {
            "wrg": wrg_header(grid),
            "rsf": b"",
            "mrg": mrg_header(grid, Site("", lat, lon, height), sectors, power_curve=turbine),
        }
        files = [GridFile(edition.folder / name(kind), text) for kind, text in headers.items()]
        blocks = {b: partial(_points, store.location, level, b) for b in blocks_of(store.shape)}
        yield grid_work(files, blocks, edition.parts / name("wrg"))


def _write_map(location: Location, name: str, level: int, target: Location) -> None:
    store = StoreReader(location)
    fine = store.dataset
    field, x, y = fine[name], fine["x"].values, fine["y"].values
    bands = [field.attrs["long_name"]]
    if "sector" in field.dims:
        bands = [f"{centre:g} degrees from true north" for centre in fine["sector"].values]
    edges = widened((x[0], y[0], x[-1], y[-1]), fine.attrs["cell_size"] / 2)
    crs, units = fine["crs"].attrs["crs_wkt"], field.attrs["units"]
    keys = "area", "source", "comment", "acknowledgment"
    tags = {key: str(fine.attrs[key]) for key in keys if key in fine.attrs}
    read, averaged = partial(store.array, name, level), name != BEST_TURBINE
    with target.writing() as path:
        write_geotiff(
            path, store.shape, edges, crs, read, bands, units=units, tags=tags, averaged=averaged
        )


def terrain_geotiff_work(edition: Edition, store: MappedStore) -> Work:
    tasks = []
    for level, height in enumerate(store.heights):
        for name in [*_MAPPED, *(GROUND_VARIABLES if level == 0 else ())]:
            target = edition.folder / terrain_geotiff_file(str(store.area), name, height)
            tasks += [partial(_write_map, store.location, name, level, target)] * (name in store)
    return Work(tasks)


def write_terrain_notes(edition: Edition, store: MappedStore) -> None:
    """The grids' formats have no place for words."""
    attrs = store.dataset.attrs
    lines = [f"Terrain area {store.area}.", attrs.get("comment"), attrs.get("acknowledgment")]
    notes = "\n".join([*filter(None, lines), *attrs["warnings"], "", GRID_NOTES])
    (edition.folder / f"{TERRAIN_FOLDER}/{store.area}/README.txt").write_bytes(notes.encode())

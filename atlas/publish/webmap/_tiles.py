"""The map's tiles. Each has three files a height, so that a visitor loads only what is shown.

values   outlines, and the single figures of each cell: for painting
charts   the series behind a cell's charts: for a click
table    frequency by sector and speed: for a download
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile, regular_tiles
from atlas._tasks import Runner
from atlas.publish._geometry import Box, Outlines, cell_outlines
from atlas.publish._layers import LAYERS
from atlas.publish._names import height_name, tile_shape
from atlas.publish._stores import MappedStore, StoreReader, blocks_of
from atlas.publish.webmap._packing import pack, write_fields
from atlas.store._location import Location

# Decimals are those that the page shows, so that nothing is rounded twice. None is exact.
_VALUES: dict[str, int | None] = dict.fromkeys(LAYERS)
_CHARTS = {
    "prevailing_direction": None,
    "calm_percent": None,
    "above_cut_out_percent": 2,
    "air_density": 3,
    "long_term_factor": 3,
    "aep_gross": 0,
    "aep_exceedance": 0,
    "turbine_aep": 0,
    "turbine_aep_p90": 0,
    "turbine_capacity_factor": 1,
    "annual_mean_speed": 2,
    "monthly_mean_speed": 2,
    "monthly_std_speed": 2,
    "monthly_mean_speed_by_year": 2,
    "monthly_aep": None,
    "hourly_mean_speed": 2,
    "sector_frequency": 2,
    "sector_energy_percent": 2,
    "sector_mean_speed": 2,
    "class_frequency": 2,
}
_TABLE_DECIMALS, _DEGREE_DECIMALS = 3, 6
SHOWN_VARIABLES = (*_VALUES, *_CHARTS, "frequency")


class MapTile(NamedTuple):
    tile: Tile
    box: Box
    """Round the cells that have values."""
    levels: list[int]
    """The heights, by index, at which there are any."""


class _TilesTask(NamedTuple):
    store: Location
    folder: Location | None
    release: str
    block: Tile
    levels: list[int]


_Arrays = dict[str, tuple[np.ndarray, int | None]]


def _files(
    block: Tile, store: StoreReader, level: int, profile: np.ndarray, outlines: Outlines
) -> Iterator[tuple[str, _Arrays]]:
    """Each kind of file, with its arrays on (..., y, x) of the block and their decimals."""

    def read(wanted: dict[str, int | None]) -> _Arrays:
        names = (name for name in wanted if name in store)
        return {name: (store.array(name, level, block), wanted[name]) for name in names}

    places = {"lat": store.mesh.lat[block.slices], "lon": store.mesh.lon[block.slices]}
    places |= {f"corner_{n}": np.moveaxis(a, -1, 0) for n, a in outlines._asdict().items()}
    yield "values", read(_VALUES) | {name: (a, _DEGREE_DECIMALS) for name, a in places.items()}
    charts = read(_CHARTS) | {"profile": (profile, 2)}
    if table := read({"frequency": _TABLE_DECIMALS}):
        charts["speed_frequency"] = table["frequency"][0].sum(axis=0, dtype=float), 2
        yield "table", table
    yield "charts", charts


def _write_block(task: _TilesTask) -> list[MapTile]:
    store = StoreReader(task.store)
    speeds = [store.array("mean_speed", n, task.block) for n in range(len(store.heights))]
    profile, outlines = np.array(speeds), cell_outlines(store.mesh, task.block)
    known, tiles = np.zeros(profile.shape, bool), {}
    known[task.levels] = np.isfinite(profile[task.levels])
    for part in regular_tiles(task.block.shape, tile_shape(store.shape)):
        here = known[:, *part.slices]
        if levels := np.flatnonzero(here.any(axis=(1, 2))).tolist():
            box = outlines.pick(part.slices).pick(here.any(axis=0)).box()
            tiles[part] = MapTile(part.moved(task.block.y0, task.block.x0), box, levels)
    if not task.folder:
        return list(tiles.values())
    for level in np.flatnonzero(known.any(axis=(1, 2))).tolist():
        for kind, fields in _files(task.block, store, level, profile, outlines):
            folder = task.folder / height_name(store.heights[level]) / kind
            for part in (part for part in tiles if level in tiles[part].levels):
                packed = {name: pack(a[..., *part.slices], n) for name, (a, n) in fields.items()}
                write_fields(folder / f"{tiles[part].tile.name}.js", task.release, packed)
    return list(tiles.values())


def write_tiles(
    stores: dict[Location, MappedStore], release: str, runner: Runner, with_files: bool
) -> dict[Location, list[MapTile]]:
    """Write each store's tiles into its folder. Gives those that have values, in order."""

    # A task holds all its variables at once, and the atlas's table outweighs a terrain area's all.
    tasks = [
        _TilesTask(store.location, folder if with_files else None, release, block, store.levels)
        for folder, store in stores.items()
        for block in blocks_of(store.shape, 4 if store.area else 2)
    ]
    written: dict[Location, list[MapTile]] = {store.location: [] for store in stores.values()}
    for task, tiles in runner.run("Web map tiles", _write_block, tasks):
        written[task.store] += tiles
    return {at: tiles for at, store in stores.items() if (tiles := sorted(written[store.location]))}

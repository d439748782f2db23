"""Each cell's latest year for the map, scaled to its long-term mean as ``point --hourly`` does."""

from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile, regular_tiles
from atlas._tasks import LazyItems, Runner
from atlas.publish._hourly import atlas_in_source, step_ranges
from atlas.publish._names import TILE_SIDE, height_name, tile_shape
from atlas.publish._stores import MappedStore, StoreReader
from atlas.publish.webmap._packing import pack, write_fields, write_script
from atlas.sources.reading._reader import Reader
from atlas.store._location import Location
from atlas.store._output import Release
from atlas.wind.climate._annual import mean_of_years, ratio
from atlas.wind.climate._calendar import time_stamps
from atlas.wind.climate._profile import Level, level_for, wind_at


class _Task(NamedTuple):
    store: Location
    folder: Location
    release: str
    year: int
    reader: Reader
    steps: tuple[int, int]
    tile: Tile
    in_source: Tile
    level: Level


def _write_tile(task: _Task) -> None:
    """A file holds a few cells, so that a click loads little."""
    (start, stop), level, store = task.steps, task.level, StoreReader(task.store)
    wind = np.full((2, stop - start, task.tile.cells), np.nan, np.float32)
    for block in task.reader.blocks(start, stop, task.in_source, sorted({*level[1:]})):
        values = np.reshape(
            wind_at(level, block.winds).speed_and_direction(), (2, -1, task.tile.cells)
        )
        wind[:, block.start - start :][:, : values.shape[1]] = values
    index, year = (
        store.heights.index(level.height),
        store.dataset.indexes["year"].get_loc(task.year),
    )
    counts = np.isfinite(store.array("annual_maximum_speed", index, task.tile)[year]).ravel()
    mean = store.array("mean_speed", index, task.tile).ravel()
    wind[0] *= ratio(mean, counts * mean_of_years(wind[0].astype(float)))
    for first in range(0, task.tile.cells, TILE_SIDE):
        speed, direction = wind[..., first : first + TILE_SIDE].swapaxes(1, 2)
        fields = {"speed": pack(speed, 2), "direction": pack(direction.round() % 360, 0)}
        name = f"{height_name(level.height)}/series/{task.tile.name}_{first // TILE_SIDE}.js"
        write_fields(task.folder / name, task.release, fields)


def write_series(
    atlas: MappedStore, release: Release, folder: Location, runner: Runner
) -> tuple[int | None, list[str]]:
    """Gives the year; or if the source is no longer to be had, a warning."""
    year = release.manifest["years"]["used"][-1]
    try:
        source, window = atlas_in_source(release, atlas.mesh)
        (steps,) = step_ranges(source, release, [year])
    except InputError as error:
        return None, [f"The map offers no hourly series. {error}"]
    stamps = time_stamps(source.time.seconds[slice(*steps)], source.time.calendar)
    write_script(folder / "times.js", {"times": stamps})
    shared = atlas.location, folder, release.id, year, source.reader(*steps), steps

    def make(key: tuple[Tile, int]) -> _Task:
        tile, level = key[0], level_for(atlas.heights[key[1]], source.heights)
        return _Task(*shared, tile, tile.moved(window.y0, window.x0), level)

    tiles = regular_tiles(atlas.shape, tile_shape(atlas.shape))
    known = {level: np.isfinite(atlas.array("mean_speed", level)) for level in atlas.levels}
    keys = [(tile, level) for tile in tiles for level in known if known[level][tile.slices].any()]
    for _ in runner.run("Hourly series", _write_tile, LazyItems(make, keys)):
        pass
    return year, []

"""Open another solver's flow from a grid for each sector, and check any imported flow."""

from collections.abc import Sequence

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas._paths import expand_glob
from atlas.formats._map_file import read_raster
from atlas.formats.gis._flow_file import FlowFile
from atlas.formats.gis._raster import Raster
from atlas.formats.wasp._sector_files import in_sector_order
from atlas.stages.terrain._settings import FlowGrids

_MOST_RATIO = 10.0
_PROBE_SIDE = 256


def _sector_rasters(patterns: Sequence[str], sectors: int) -> list[Raster]:
    paths: list[str] = []
    for pattern in patterns:
        found = expand_glob(pattern)
        if len(found) > 1 and len(patterns) > 1:
            raise InputError(f"{pattern} matches several files. Give one glob, or list each file.")
        paths += in_sector_order(found, pattern) if len(found) == sectors else found or [pattern]
    rasters = [read_raster(path) for path in paths]
    if len(set(paths)) != sectors or len(paths) != sectors:
        raise InputError(
            f"{patterns[0]}: there are {len(set(paths))} different grids for {sectors} sectors. "
            "Give one for each sector, north first, or correct the number of sectors."
        )
    return rasters


def open_flow_grids(given: Sequence[FlowGrids]) -> FlowFile:
    """Grids that all share one layout. Where no turning is given, there is none."""
    levels = sorted(given, key=lambda grids: grids.height)
    heights, sectors = tuple(grids.height for grids in levels), levels[0].sectors
    if len(set(heights)) < len(heights) or any(grids.sectors != sectors for grids in levels):
        raise InputError("flow_grids must differ in height and agree in sectors. Correct them.")
    rasters = [
        [_sector_rasters(paths, sectors) for paths in (grids.speed_ratio, grids.turning) if paths]
        for grids in levels
    ]
    every = [raster for level in rasters for kind in level for raster in kind]
    first = every[0]
    for other in every:
        if other.shape != first.shape or not other.transform.almost_equals(first.transform, 0.01):
            raise InputError(
                f"{other.name} and {first.name} lie on different grids. Export both again."
            )

    def read(tile: Tile, level: int) -> np.ndarray:
        values = np.zeros((2, sectors, *tile.shape), np.float32)
        values[: len(rasters[level])] = [[r.read(tile) for r in kind] for kind in rasters[level]]
        return values

    return FlowFile(first, False, heights, sectors, read)


def checked_flow(values: np.ndarray, name: str) -> np.ndarray:
    ratio, turning = values[:2]
    if (wrong := (ratio < 0) | (ratio > _MOST_RATIO) | (np.abs(turning) > 360)).any():
        raise InputError(
            f"{name}: the flow holds a speed ratio of {ratio[wrong][0]:g} with a turning of "
            f"{turning[wrong][0]:g}. Give ratios, where 1 is no change (not a speed-up in %), "
            "turning in degrees, and holes as the file's no-data value."
        )
    return values


def check_flow_values(flow: FlowFile) -> None:
    """Refuse speeds or speed-ups in place of ratios, by a look at the middle of the field."""
    y, x = (max(size - _PROBE_SIDE, 0) // 2 for size in flow.layout.shape)
    rows, columns = np.minimum(flow.layout.shape, _PROBE_SIDE)
    for level in range(len(flow.heights)):
        values = flow.read(Tile(y, y + rows, x, x + columns), level)
        ratio = checked_flow(values, flow.layout.name)[0]
        if np.isfinite(ratio).any() and not 0.25 < (middle := np.nanmedian(ratio)) < 3:
            raise InputError(
                f"{flow.layout.name}: a typical speed ratio is {middle:g}, where 1 is no change. "
                "Export the speed divided by the upstream speed at the same height."
            )

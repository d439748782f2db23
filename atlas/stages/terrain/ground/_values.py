"""From the numbers in a map file to metres of elevation and to ln of the roughness length."""

import functools

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas._units import FOOT
from atlas.formats._map_file import read_land_cover_table
from atlas.formats.gis._raster import Raster
from atlas.stages.terrain._settings import BUILT_IN_TABLES
from atlas.stages.terrain.ground._surface import Convert
from atlas.wind.flow._roughness import LAND_COVER_TABLES, MAX_ROUGHNESS, WATER_ROUGHNESS

# No land lies outside these, so such a value marks a hole, declared or not.
_LOWEST, _HIGHEST = -500.0, 9000.0
# Nor does land this high drop to exactly zero with nothing between.
_NO_CLIFF_SO_HIGH = 500.0
_EDGE_CELLS, _EDGE_LENGTH = 64, 4096


def _metres_per_unit(raster: Raster) -> float:
    units = raster.units.lower()
    if units in ("", "unknown", "m") or units.startswith("met"):
        return 1.0
    if any(word in units for word in ("ft", "foot", "feet")):
        return FOOT
    raise InputError(f"{raster.name} gives its values in {raster.units!r}. Export it in metres.")


def _is_padded_with_zeros(raster: Raster) -> bool:
    """Reprojecting without a no-data value leaves zeros along the edges."""
    rows, columns = raster.shape
    y, x = min(rows, _EDGE_CELLS), min(columns, _EDGE_LENGTH)
    strips = Tile(0, y, 0, x), Tile(rows - y, rows, columns - x, columns)
    values = np.concatenate([raster.read(strip).ravel() for strip in strips])
    others = values[(values != 0) & (values > _LOWEST)]
    return bool((values == 0).any() and len(others) and others.min() > _NO_CLIFF_SO_HIGH)


def elevation_values(raster: Raster, missing: float | None) -> Convert:
    """``missing`` is the elevation of holes, or None to leave them NaN."""
    scale = np.float32(_metres_per_unit(raster))
    padded = functools.cache(lambda: _is_padded_with_zeros(raster))

    def convert(values: np.ndarray) -> np.ndarray:
        metres = values * scale
        real = (metres >= _LOWEST) & (metres <= _HIGHEST)
        if padded():
            real &= values != 0
        return np.where(real, metres, np.float32(np.nan if missing is None else missing))

    return convert


def roughness_or_water(length: float | np.ndarray) -> np.ndarray:
    """WAsP writes 0 for water."""
    return np.where(np.equal(length, 0), WATER_ROUGHNESS, np.maximum(length, 1e-5))


def roughness_values(raster: Raster) -> Convert:
    def convert(values: np.ndarray) -> np.ndarray:
        if (values > MAX_ROUGHNESS).any():
            raise InputError(
                f"{raster.name} holds {np.nanmax(values):g}, and a roughness length is at most "
                f"{MAX_ROUGHNESS:g} m. If these are classes, give the file as land cover."
            )
        return np.log(roughness_or_water(np.where(values < 0, np.nan, values))).astype(np.float32)

    return convert


def land_cover_values(raster: Raster, table: str | None) -> Convert:
    """``table`` is a built-in table's name, or a file. Class 0 is a hole unless it has a row."""
    if table is None:
        raise InputError(
            f"{raster.name}: land cover needs a table of roughness by class. "
            f"Give land_cover_table (--land-cover-table): {', '.join(BUILT_IN_TABLES)} or a file."
        )
    lengths = LAND_COVER_TABLES.get(table) or read_land_cover_table(table, MAX_ROUGHNESS)
    codes, values = np.array(sorted(({0: np.nan} | lengths).items())).T
    logs = np.log(roughness_or_water(values)).astype(np.float32)

    def convert(classes: np.ndarray) -> np.ndarray:
        classes = (
            np.where(np.isnan(classes), np.float32(0), classes) if 0 not in lengths else classes
        )
        row = np.minimum(np.searchsorted(codes, classes), len(codes) - 1)
        if (strange := (codes[row] != classes) & ~np.isnan(classes)).any():
            listed = ", ".join(f"{code:g}" for code in np.unique(classes[strange])[:8])
            raise InputError(
                f"{raster.name} holds classes that the table {table} lacks: {listed}. "
                "Give a table file with a row of class and roughness length for each."
            )
        return np.where(np.isnan(classes), np.float32(np.nan), logs[row])

    return convert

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
from atlas.wind.flow._forest import TALLEST_TREE, displacement_of
from atlas.wind.flow._roughness import (
    FOREST_CLASSES,
    LAND_COVER_TABLES,
    MAX_ROUGHNESS,
    WATER_ROUGHNESS,
)

# No land lies outside these, so such a value marks a hole, declared or not.
_LOWEST, _HIGHEST = -500.0, 9000.0
# Nor does land this high drop to exactly zero with nothing between.
_NO_CLIFF_SO_HIGH = 500.0
_EDGE_CELLS, _EDGE_LENGTH = 64, 4096


def metres_per_unit(raster: Raster) -> float:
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
    scale = np.float32(metres_per_unit(raster))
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


def canopy_values(raster: Raster, of_height: Convert) -> Convert:
    """Where a map of trees has no value, there are none."""
    scale = metres_per_unit(raster)

    def convert(values: np.ndarray) -> np.ndarray:
        if (values * scale > TALLEST_TREE).any():
            raise InputError(
                f"{raster.name} holds {np.nanmax(values):g}, and trees are at most "
                f"{TALLEST_TREE:g} m tall. Give heights in metres, and set codes for water or "
                "missing data to 0."
            )
        return of_height(np.fmax(values * scale, 0)).astype(np.float32)

    return convert


def _land_cover_table(table: str) -> dict[int, tuple[float, float]]:
    if table not in LAND_COVER_TABLES:
        return read_land_cover_table(table, MAX_ROUGHNESS, TALLEST_TREE)
    return {
        code: (length, displacement_of(length) if code in FOREST_CLASSES[table] else 0.0)
        for code, length in LAND_COVER_TABLES[table].items()
    }


def land_cover_values(raster: Raster, table: str | None) -> tuple[Convert, Convert | None]:
    """To ln z0, and to the displacement if any class has one.

    ``table`` is a built-in table's name, or a file. Class 0 is a hole unless it has a row.
    """
    if table is None:
        raise InputError(
            f"{raster.name}: land cover needs a table of roughness by class. "
            f"Give land_cover_table (--land-cover-table): {', '.join(BUILT_IN_TABLES)} or a file."
        )
    rows = {0: (np.nan, np.nan)} | _land_cover_table(table)
    codes, lengths, displacements = np.array([[code, *rows[code]] for code in sorted(rows)]).T

    def convert(by_row: np.ndarray, classes: np.ndarray) -> np.ndarray:
        if np.isnan(rows[0][0]):
            classes = np.nan_to_num(classes)
        row = np.minimum(np.searchsorted(codes, classes), len(codes) - 1)
        if (strange := (codes[row] != classes) & ~np.isnan(classes)).any():
            listed = ", ".join(f"{code:g}" for code in np.unique(classes[strange])[:8])
            raise InputError(
                f"{raster.name} holds classes that the table {table} lacks: {listed}. "
                "Give a table file with a row of class and roughness length for each."
            )
        return np.where(np.isnan(classes), np.nan, by_row[row]).astype(np.float32)

    lifted = functools.partial(convert, displacements) if np.nansum(displacements) else None
    return functools.partial(convert, np.log(roughness_or_water(lengths))), lifted

"""An area's masts: read and placed, and each predicted from the others."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from atlas._errors import InputError
from atlas._paths import suffix_of
from atlas.formats._climate_file import read_climate
from atlas.formats._site import Site
from atlas.formats.wasp._generalised import GENERALISED_SUFFIXES, read_generalised
from atlas.stages.terrain._settings import MAX_HEIGHT, MIN_HEIGHT, MastSettings
from atlas.stages.terrain.ground._maps import Ground
from atlas.stages.terrain.upstream._masts import (
    DEFAULT_MODEL_CELL,
    IdealMast,
    Mast,
    generalised_notes,
    masts_upstream,
    model_cell_notes,
)
from atlas.store._manifest import MastSummary
from atlas.wind.flow._ira import Flow, realize_sums
from atlas.wind.geometry._grid import Grid

_LARGE_ERROR_PERCENT = 5.0
_USUAL_HEIGHT = 100.0


def _position(settings: MastSettings, site: Site, ground: Ground) -> tuple[float, float] | None:
    if settings.x is not None and settings.y is not None:
        x, y = ground.frame.from_crs(ground.given_crs, settings.x, settings.y)
    elif settings.lat is not None and settings.lon is not None:
        x, y = ground.frame.from_degrees(settings.lat, settings.lon)
    elif site.is_placed:
        x, y = ground.frame.from_degrees(site.latitude, site.longitude)
    else:
        return None
    if not np.isfinite(x + y):
        raise InputError(
            f"the mast of {settings.climate} has no place in the DEM's CRS. Check its position."
        )
    return float(x), float(y)


def _read_generalised(settings: MastSettings, ground: Ground, grid: Grid, notes: list[str]) -> Mast:
    """It needs no flow of its own, so it is put at the area's nearest point."""
    path = Path(settings.climate)
    if settings.shear is not None or settings.model_cell_size:
        raise InputError(f"{path} is a generalised climate. Leave out shear and model_cell_size.")
    climate, site = read_generalised(settings.climate)
    low, high = np.reshape(grid.bounds, (2, 2))
    own = _position(settings, site if ground.frame.crs else Site(), ground) or (low + high) / 2
    x, y = np.clip(own, low, high).tolist()
    notes += generalised_notes(path.name, math.dist(own, (x, y)))
    return Mast.of_generalised(climate, x, y, settings.height or _USUAL_HEIGHT, path.stem)


def _read_mast(settings: MastSettings, ground: Ground, grid: Grid, notes: list[str]) -> Mast:
    path = settings.climate
    if suffix_of(path) in GENERALISED_SUFFIXES:
        return _read_generalised(settings, ground, grid, notes)
    table, site = read_climate(path, datum=settings.datum)
    if (position := _position(settings, site, ground)) is None:
        raise InputError(f"{path} gives no position in degrees. Give lat and lon, or x and y.")
    height = settings.height or site.height
    if not MIN_HEIGHT <= height <= MAX_HEIGHT:
        raise InputError(f"{path} gives a height of {height:g} m. Give the mast's height.")
    size = settings.model_cell_size or site.cell_size
    notes += model_cell_notes(Path(path).name, site.is_modelled, size, "model_cell_size")
    size = size or (DEFAULT_MODEL_CELL if site.is_modelled else None)
    return Mast(table, *position, height, settings.shear, size, Path(path).stem)


def read_masts(
    given: Sequence[MastSettings], ground: Ground, grid: Grid
) -> tuple[list[Mast], list[str]]:
    """Also gives what a user should be told of them."""
    notes: list[str] = []
    masts = [_read_mast(settings, ground, grid, notes) for settings in given]
    for settings, mast in zip(given, masts, strict=True):
        if mast.table.sectors != masts[0].table.sectors:
            raise InputError(
                f"{settings.climate} has {mast.table.sectors} sectors, and {given[0].climate} has "
                f"{masts[0].table.sectors}. Make them alike with windatlas climate --sectors."
            )
    return masts, notes


def cross_predicted(
    masts: Sequence[Mast], ideal: Sequence[IdealMast], flow: Flow
) -> Iterator[MastSummary]:
    """``flow`` is the fine one at each mast."""
    for index, mast in enumerate(masts):
        measured, others = mast.table.mean_speed, [*ideal[:index], *ideal[index + 1 :]]
        summary = MastSummary(name=mast.name, height=mast.height, mean_speed=measured)
        if others and not (mast.model_cell_size or mast.generalised):
            upstream = masts_upstream(others, np.array([mast.x]), np.array([mast.y]), mast.height)
            sums = realize_sums(upstream.at().sums, flow.of_cells(np.array([index])))
            summary["predicted_mean_speed"] = predicted = float(sums[..., 1].sum())
            summary["error_percent"] = 100 * (predicted / measured - 1)
        yield summary


def mast_warnings(masts: Sequence[MastSummary]) -> Iterator[str]:
    for mast in masts:
        if abs(error := mast.get("error_percent", 0.0)) > _LARGE_ERROR_PERCENT:
            yield (
                f"The other masts miss the mean at {mast['name']} by {error:+.1f} %. Check that "
                "all cover the same period; if so, the flow between them is as much in doubt."
            )

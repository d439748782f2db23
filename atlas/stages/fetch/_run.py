"""From a box on the map to a folder with a job that builds."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypedDict

from atlas._errors import warn
from atlas._paths import AnyPath
from atlas._redact import redact
from atlas._words import listed
from atlas.formats.gis._mosaic import mosaic_text
from atlas.stages.fetch import _era5
from atlas.stages.fetch._cds import credentials
from atlas.stages.fetch._job import job_text
from atlas.stages.fetch._plan import FetchPlan, map_bounds, plan_fetch
from atlas.stages.fetch._settings import FetchSettings, State
from atlas.stages.fetch._task import fetch_era5, fetch_tile
from atlas.stages.fetch._tiles import DEM, LAND_COVER, tiles_over
from atlas.store._location import PARTIAL_SUFFIX, Location
from atlas.store._lock import exclusive

_logger = logging.getLogger(__name__)

_JOB = "job.toml"
_MOSAIC_STEP = 1 / 3600


class FetchRequest(TypedDict):
    file: str
    source: str
    """A dataset of the Climate Data Store, or a tile's address."""
    request: dict[str, object] | None
    estimated_bytes: int


class FetchReport(TypedDict):
    """Files are named from ``folder``."""

    folder: str
    job: str
    dry_run: bool
    requests: list[FetchRequest]
    """What was due."""
    estimated_bytes: int
    fetched: list[str]
    preliminary: list[str]
    sea_tiles: list[str]
    warnings: list[str]


def _report(plan: FetchPlan, state: State, dry_run: bool) -> FetchReport:
    """As things stand before any download."""
    folder, cells = plan.settings.folder, plan.settings.cells
    due = [(o.name, _era5.DATASET, o.request(), o.likely_bytes(cells)) for o in plan.orders]
    tiles = [(t.name, redact(next(t.urls())), None, t.of.likely_bytes) for t in plan.tiles]
    requests = [
        FetchRequest(file=name, source=source, request=request, estimated_bytes=size)
        for name, source, request, size in (*due, *tiles)
    ]
    return {
        "folder": str(folder),
        "job": str(folder / _JOB),
        "dry_run": dry_run,
        "requests": requests,
        "estimated_bytes": sum(request["estimated_bytes"] for request in requests),
        "fetched": [],
        "preliminary": plan.preliminary,
        "sea_tiles": list(state.absent),
        "warnings": [],
    }


def _download(plan: FetchPlan, state: State, report: FetchReport, scratch: Path) -> None:
    folder, total = plan.settings.folder, len(report["requests"])
    for done, (order, condition) in enumerate(fetch_era5(plan, state, scratch), 1):
        _logger.info(f"{done} of {total}: {order.name}")
        if condition == "unusable":
            report["warnings"].append(f"{order.name} is not all published yet. Fetch again later.")
        elif condition != plan.conditions[order.name]:
            report["fetched"].append(order.name)
            plan.conditions[order.name] = condition
    report["preliminary"] = plan.preliminary
    for done, tile in enumerate(plan.tiles, len(plan.orders) + 1):
        _logger.info(f"{done} of {total}: {tile.name}")
        if fetch_tile(tile, folder, scratch):
            report["fetched"].append(tile.name)
        else:
            report["sea_tiles"].append(tile.name)
            state.absent.append(tile.name)
            state.write(folder)


def _write_if_new(file: Location, text: str) -> None:
    if not file.exists() or file.read_bytes() != text.encode():
        file.write_bytes(text.encode())


def _write_mosaics(settings: FetchSettings, state: State, warnings: list[str]) -> bool:
    """Whether there is any land."""
    bounds, folder = map_bounds(settings), settings.folder
    dem, cover = (
        [tile for tile in tiles_over(tiles, bounds) if tile.name not in state.absent]
        for tiles in (DEM, LAND_COVER)
    )
    if not dem:
        warnings.append("The box is all sea, so the job has no terrain.")
        return False
    side = LAND_COVER.degrees
    covered = {(tile.west // side, tile.south // side) for tile in cover}
    if bare := [t.name for t in dem if (t.west // side, t.south // side) not in covered]:
        warnings.append(f"WorldCover lacks the land of {listed(bare, 4)}, so it counts as water.")
    for tiles, found in ((DEM, dem), (LAND_COVER, cover)):
        names = [tile.name for tile in found]
        text = mosaic_text(folder.url, names, bounds, _MOSAIC_STEP, tiles.sea, tiles is LAND_COVER)
        _write_if_new(folder / f"{tiles.folder}.vrt", text)
    return True


def _write_job(settings: FetchSettings, state: State, warnings: list[str]) -> None:
    folder, file = settings.folder, settings.folder / _JOB
    has_land = (folder / f"{DEM.folder}.vrt").exists()
    has_land = _write_mosaics(settings, state, warnings) if settings.terrain else has_land
    months = Counter(name[:5] for name in (folder / _era5.FOLDER).names())
    text = job_text(settings, 12 in months.values(), has_land)
    if not file.exists() or file.read_bytes() == state.job.encode():
        _write_if_new(file, text)
        state.job = text
        state.write(folder)
    elif text != state.job:
        warnings.append(f"{file} is yours, and stays. Rename it to get one for the new files.")


def fetch_inputs(
    box: Sequence[float],
    years: Iterable[int],
    output: AnyPath,
    *,
    terrain: bool = True,
    dry_run: bool = False,
) -> FetchReport:
    """Download what the folder ``output`` lacks for a ``box``, and write ``job.toml`` there.

    ``box`` is west, south, east and north in degrees. Hourly ERA5 comes for each whole month of
    ``years`` that is published, and replaces preliminary data once it is final. It needs a key to
    the Climate Data Store. With ``terrain``, the Copernicus DEM and ESA WorldCover come too.
    ``dry_run`` only lists the ``requests``, and needs neither the key nor a network.
    """
    settings = FetchSettings.of(box, years, output, terrain)
    state = State.read(settings)
    plan = plan_fetch(settings, state)
    if dry_run:
        return _report(plan, state, dry_run)
    if plan.orders:
        credentials()  # Refused before the folder is made.
    with exclusive(settings.folder):
        state, scratch = State.read(settings), settings.folder / f".download{PARTIAL_SUFFIX}"
        report = _report(plan, state, dry_run)
        try:
            _download(plan, state, report, Path(scratch.url))
        finally:
            scratch.remove()
        _write_job(settings, state, report["warnings"])
    warn(report["warnings"])
    return report

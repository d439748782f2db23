"""Turn files of any kind into an hourly Zarr cube that suits a build, and keep it up to date."""

import logging
import time
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.cluster._runner import DaskRunner, open_cluster
from atlas.job._given_sources import Sources, require_outside, source_settings
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import NothingFound, SourceFile, find_files
from atlas.sources.kinds._cube import JOURNAL
from atlas.sources.reading._describe import shortened
from atlas.sources.recognition._steps import time_text
from atlas.stages.ingest._cube import PACKED
from atlas.stages.ingest._plan import make_plan
from atlas.stages.ingest._run import IngestStage
from atlas.stages.ingest._state import (
    ROOT,
    Existing,
    Ledger,
    check_usable,
    read_existing,
    recover,
)
from atlas.store._location import Location
from atlas.store._lock import exclusive

_logger = logging.getLogger(__name__)


def _prepare(
    files: list[SourceFile], settings: SourceSettings, cube: Location
) -> tuple[IngestStage | None, Existing | None, int]:
    """The work to do, the cube as it is, and how many commits it had seen before it was read."""
    ledger, existing = Ledger.read(cube), read_existing(cube)
    if existing and settings.lossless and existing.layout.dtype == PACKED:
        raise InputError(f"{cube} is packed at 0.01 m/s. For a lossless cube, name a new one.")
    plan = make_plan(files, settings, existing, ledger if existing else Ledger(ledger.commits))
    stage = IngestStage(cube, plan, existing) if plan else None
    is_idle = stage and not stage.keys and stage.plan.ledger.files == ledger.files
    return None if is_idle else stage, existing, ledger.commits


def _cube_facts(cube: IngestStage | Existing) -> dict[str, Any]:
    layout, length = cube.layout, cube.length
    last = layout.first_second + (length - 1) * layout.step_seconds
    return {
        "first": time_text(layout.first_second, layout.calendar),
        "last": time_text(last, layout.calendar),
        "steps": length,
        "heights": list(layout.heights),
        "shape": list(layout.shape),
        "chunks": [layout.chunk_steps, *layout.chunk_shape],
        "variables": [*layout.wind, *layout.air],
        "lossless": layout.dtype != PACKED,
    }


def _planned(stage: IngestStage | None, existing: Existing | None) -> dict[str, Any]:
    source = stage.plan.source.describe() if stage else {}
    warnings = list(source.get("warnings", []))
    if stage and stage.plan.source.has_air != bool(stage.plan.layout.air):
        warnings.append(
            "Only one of the cube and these files has temperature and pressure, so the cube has "
            "none for this period."
        )
    cube = stage or existing
    return {
        **(_cube_facts(cube) if cube else {}),
        "up_to_date": not (stage and stage.keys),
        "source": source.get("summary"),
        "files_opened": stage.plan.files_opened if stage else 0,
        "steps_added": stage.steps_added if stage else 0,
        "steps_reread": stage.steps_reread if stage else 0,
        "tasks": len(stage.keys) if stage else 0,
        "tasks_resumed": 0,
        "chunks_replaced": 0,
        "out_of_range": 0,
        "assumptions": source.get("assumptions", []),
        "warnings": warnings,
    }


def _ingest(
    files: list[SourceFile], settings: SourceSettings, runner: DaskRunner, dry_run: bool
) -> dict[str, Any]:
    started, cube = time.perf_counter(), Location.of(str(settings.cube))
    require_outside(files, cube, "cube")
    check_usable(cube)
    if not dry_run and (cube / JOURNAL).exists():
        with exclusive(cube):
            recover(cube)
    # Planned before the lock is taken, so that a refusal leaves no trace.
    stage, existing, commits = _prepare(files, settings, cube)
    done: dict[str, Any] = {"warnings": []}
    if stage and not dry_run:
        with exclusive(cube) as confirm_lock:
            recover(cube)
            if Ledger.read(cube).commits != commits:
                stage, existing, _ = _prepare(files, settings, cube)
            done = stage.run(runner, confirm_lock) if stage else done
    report = _planned(stage, existing)
    done["warnings"] = shortened(report["warnings"] + done["warnings"])
    seconds = time.perf_counter() - started
    facts = {"cube": str(cube), "dry_run": dry_run, "files": len(files), "seconds": seconds}
    return facts | report | done


def ingest_for_build(
    settings: SourceSettings, runner: DaskRunner, *, dry_run: bool = False
) -> tuple[SourceSettings, dict[str, Any]]:
    """Ingest what has arrived, and give the settings that open the cube, with a report.

    A dry run gives the files' own settings while there is no cube yet.
    """
    cube = Location.of(str(settings.cube))
    files: list[SourceFile] = []
    for path in settings.path:
        try:
            files += find_files([path], leave_out=cube.url)
        except NothingFound:
            # Raw files are often deleted once they are in the cube.
            if not (cube / ROOT).exists():
                raise
    report = _ingest(list(dict.fromkeys(files)), settings, runner, dry_run)
    for warning in report["warnings"]:
        _logger.warning("Ingest: %s", warning)
    if not (cube / ROOT).exists():
        return settings, report
    return SourceSettings.model_validate({"path": cube.url}), report


def ingest_sources(
    sources: Sources,
    cube: AnyPath | None = None,
    *,
    lossless: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
) -> dict[str, Any]:
    """Make an hourly Zarr cube, or add to one what is new or revised; give a JSON-ready report.

    ``sources`` is one or more stores, files, folders, globs or URLs; a ``.toml`` job file; or a
    mapping with the keys of its [source] table. ``cube`` is needed unless that table names one.
    A new cube is packed at 0.01 m/s unless ``lossless``. ``workers`` starts that many local
    processes, and ``scheduler`` is a Dask address. ``dry_run`` only reports what would be done.

    Raises ``InputError`` for data that cannot be read or does not fit the cube, and ``AtlasError``
    for any other failure. Running it again resumes.
    """
    settings = source_settings(sources)
    if cube is None and settings.cube is None:
        raise InputError("No cube is named. Add -o CUBE.zarr after the sources.")
    place = Location.of(settings.cube or "" if cube is None else cube).url
    settings = settings.model_copy(
        update={"cube": place, "lossless": lossless or settings.lossless}
    )
    if settings.path == [place]:
        raise InputError(f"{place} is both the source and the cube. Name another cube.")
    files = find_files(settings.path, leave_out=place)
    with open_cluster(workers, scheduler) as runner:
        return _ingest(files, settings, runner, dry_run)

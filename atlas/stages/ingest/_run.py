"""Carry out an ingest: hand out the tasks, then commit what they wrote."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field

import numpy as np

from atlas._tasks import LazyItems, Runner
from atlas._words import year_ranges
from atlas.cluster._worker_check import require_shared_folder
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._open import forget_files
from atlas.sources.kinds._cube import JOURNAL
from atlas.sources.reading._describe import shortened
from atlas.stages._sources import require_outside
from atlas.stages.ingest._cube import (
    CHUNKS,
    DONE,
    constants,
    growing_arrays,
    root_metadata,
    write_times,
)
from atlas.stages.ingest._plan import IngestPlan, plan_ingest
from atlas.stages.ingest._report import IngestReport, cube_facts
from atlas.stages.ingest._settings import IngestSettings
from atlas.stages.ingest._state import LEDGER, Ledger, begin, check_usable, commit, recover
from atlas.stages.ingest._task import fill_chunks
from atlas.store._format import versioned
from atlas.store._lock import exclusive
from atlas.store._zarr import METADATA, Coordinate, Metadata
from atlas.wind.climate._calendar import split_years

_OROGRAPHY = {"standard_name": "surface_altitude", "units": "m", "coordinates": "crs lat lon"}


@dataclass
class _Done:
    staged: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    out_of_range: int = 0
    resumed: int = 0


def _edges_of(flags: np.ndarray) -> list[int]:
    """Start, stop, start and so on of the true stretches; flat, as NetCDF needs of an attribute."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()


def _constant_arrays(plan: IngestPlan) -> dict[str, Metadata]:
    """Write those that are new or corrected, and give their metadata."""
    source, existing = plan.arrivals.source, plan.existing
    lacking = {} if existing else constants(source.mesh, source.heights)
    if (ground := plan.arrivals.orography) is not None:
        lacking["orography"] = Coordinate(("y", "x"), ground, _OROGRAPHY)
    return {name: CHUNKS.write_coordinate(plan.cube / name, c) for name, c in lacking.items()}


def _documents(plan: IngestPlan, is_revised: bool) -> dict[str, Metadata]:
    arrivals, existing = plan.arrivals, plan.existing
    time_attrs = {
        "empty_steps": _edges_of(~plan.held),
        "preliminary_steps": _edges_of(plan.held & ~plan.final),
        "revision": (existing.revision if existing else 0) + is_revised,
    }
    arrays = _constant_arrays(plan) | dict(growing_arrays(plan.layout, plan.length, time_attrs))
    assumed = existing.assumptions if existing else []
    # The cube's earlier hours stay in doubt unless their files were all opened again.
    sources = [arrivals.source]
    if existing and np.setdiff1d(existing.slots, arrivals.slots).size:
        sources.append(existing.source)
    root = root_metadata(
        plan.layout,
        (existing or arrivals).source.mesh.kind,
        shortened(assumed + arrivals.source.describe()["assumptions"]),
        max(round(source.joined.remarks.north_doubt_degrees, 1) for source in sources),
        (existing.arrays if existing else {}) | arrays,
    )
    documents = {f"{name}/{METADATA}": array for name, array in arrays.items()}
    return documents | {METADATA: root, LEDGER: versioned({"ledger": asdict(arrivals.ledger)})}


def _write(
    plan: IngestPlan, runner: Runner, is_reread: bool, confirm_lock: Callable[[], None]
) -> _Done:
    if not plan.existing:
        begin(plan.cube, plan.layout)
    done, steps = _Done(), len(plan.arrivals.slots)
    tasks = LazyItems(plan.task, plan.keys)
    afresh = [forget_files] * is_reread
    last = plan.arrivals.source.reader(steps - 1, steps)
    with require_shared_folder(runner, plan.cube / DONE, [last.probe, *afresh]):
        for _, (receipt, is_resumed) in runner.run("Ingest", fill_chunks, tasks):
            done.staged += receipt["staged"]
            done.notes += receipt["notes"]
            done.out_of_range += receipt["out_of_range"]
            done.resumed += is_resumed
    confirm_lock()
    if plan.length > plan.visible:
        write_times(plan.cube, plan.layout, plan.visible, plan.length)
    commit(plan.cube, sorted(done.staged), _documents(plan, bool(done.staged)))
    return done


def _warnings(plan: IngestPlan, done: _Done) -> list[str]:
    source = plan.arrivals.source
    warnings = list(source.describe()["warnings"])
    if source.has_air != bool(plan.layout.air):
        warnings.append(
            "Only one of the cube and these files has temperature and pressure, so the cube has "
            "none for this period."
        )
    warnings += done.notes
    if done.out_of_range:
        warnings.append(
            f"{done.out_of_range:,} values lie beyond what the cube can hold (327 m/s), and are "
            "stored as gaps. Check the source's units and its markers for missing data."
        )
    return shortened(warnings)


def _not_reread(settings: IngestSettings, plan: IngestPlan | None) -> list[str]:
    years = set(settings.reread)
    if plan and years and plan.arrivals.wind.steps.any():
        time = plan.arrivals.source.time
        found = split_years(time.seconds, time.step_seconds, time.calendar)
        years -= {year.year for year in found if year.steps}
    return [f"No file holds {year_ranges(years)}, so the cube is not compared there."] * bool(years)


def run_ingest(
    files: list[SourceFile], settings: IngestSettings, runner: Runner, dry_run: bool
) -> IngestReport:
    started, cube, done = time.perf_counter(), settings.cube, _Done()
    require_outside(files, cube, "cube")
    check_usable(cube)
    if settings.reread:
        forget_files()
    if not dry_run and (cube / JOURNAL).exists():
        with exclusive(cube):
            recover(cube)
    # Planned before the lock is taken, so that a refusal leaves no trace.
    ledger = Ledger.read(cube)
    plan, existing = plan_ingest(files, settings, ledger)
    if plan and not dry_run:
        with exclusive(cube) as confirm_lock:
            recover(cube)
            if (newer := Ledger.read(cube)).commits != ledger.commits:
                plan, existing = plan_ingest(files, settings, newer)
            done = _write(plan, runner, bool(settings.reread), confirm_lock) if plan else done
    state, source = plan or existing, plan.arrivals.source.describe() if plan else None
    assert state, "with no cube yet, every file is an arrival"
    return {
        "cube": str(cube),
        "dry_run": dry_run,
        "files": len(files),
        "seconds": time.perf_counter() - started,
        **cube_facts(state.layout, state.length),
        "up_to_date": not (plan and plan.has_work),
        "source": source["summary"] if source else None,
        "files_opened": plan.arrivals.files_opened if plan else 0,
        "steps_added": plan.steps_added if plan else 0,
        "steps_reread": plan.steps_reread if plan else 0,
        "tasks": len(plan.keys) if plan else 0,
        "tasks_resumed": done.resumed,
        "chunks_replaced": len(done.staged),
        "out_of_range": done.out_of_range,
        "assumptions": source["assumptions"] if source else [],
        "warnings": (_warnings(plan, done) if plan else []) + _not_reread(settings, plan),
    }

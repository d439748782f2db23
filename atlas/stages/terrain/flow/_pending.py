"""Flow that takes minutes: one task for each direction of each tile, each kept as it finishes."""

import datetime
import logging
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

from atlas._errors import AtlasError
from atlas._tasks import LazyItems, Runner, stop_if_called_off
from atlas.cluster._runner import open_cluster
from atlas.stages.terrain._cache import load_arrays, save_arrays
from atlas.store._location import Location
from atlas.wind.flow.rans._solve import (
    BYTES_A_CELL,
    SECONDS_A_CELL,
    Problem,
    Section,
    Solution,
    solve,
)

_logger = logging.getLogger(__name__)

_PROCESS_BYTES = 350_000_000
_SECTION = "section_"


class Pending(NamedTuple):
    cells: int
    file: Location
    pose: Callable[[], Problem]
    """Reads the maps, which only the caller's machine has."""


class FlowWork(TypedDict):
    tasks: int
    cells: int
    """Of all their meshes."""
    memory_per_worker_bytes: int
    """For a worker with one thread."""
    processor_seconds: float


class _Task(NamedTuple):
    problem: Problem
    file: Location


def _task_bytes(pending: Sequence[Pending]) -> int:
    return BYTES_A_CELL * max((one.cells for one in pending), default=0)


def work_of(pending: Sequence[Pending]) -> FlowWork:
    cells = sum(one.cells for one in pending)
    return {
        "tasks": len(pending),
        "cells": cells,
        "memory_per_worker_bytes": _PROCESS_BYTES + _task_bytes(pending),
        "processor_seconds": round(cells * SECONDS_A_CELL, 1),
    }


def _solve_flow(task: _Task) -> Solution:
    if (solution := solve(task.problem, stop_if_called_off)) is None:
        layout = task.problem.layout
        west, south, east, north = layout.tile.bounds
        raise AtlasError(
            f"The flow from {layout.direction:g} degrees diverges at every pace, over x {west:.0f} "
            f"to {east:.0f} and y {south:.0f} to {north:.0f}. Look for spikes or walls in the DEM "
            "there, or give larger cells. Finished directions are kept."
        )
    return solution


def solve_pending(pending: Sequence[Pending], runner: Runner, label: str) -> None:
    """The caller keeps the results, so workers need not share its disk."""
    if pending:
        time = datetime.timedelta(seconds=round(work_of(pending)["processor_seconds"]))
        _logger.info("%s: about %s of one core", label, time)
    tasks = LazyItems(lambda one: _Task(one.pose(), one.file), pending)
    for task, solution in runner.run(label, _solve_flow, tasks, memory=_task_bytes(pending)):
        arrays = solution._asdict()
        arrays |= {_SECTION + name: v for name, v in arrays.pop("section")._asdict().items()}
        save_arrays(task.file, arrays)


def load_solution(file: Location) -> Solution:
    arrays = load_arrays(file)
    section = Section(*(arrays[_SECTION + name] for name in Section._fields))
    facts = (arrays[name].item() for name in ("cells", "iterations", "movement", "converged"))
    return Solution(arrays["wind"], section, *facts)


def solve_alone(
    pending: Sequence[Pending], folder: Location, workers: int | None, scheduler: str | None
) -> None:
    """Outside a build. The flows that other settings left beside ``folder`` are removed."""
    with open_cluster(workers, scheduler) as runner:
        solve_pending(pending, runner, "Flow")
    for name in folder.parent.names() if folder.exists() else ():
        if name != folder.name and re.fullmatch(r"[0-9a-f]{32}", name):
            (folder.parent / name).remove()

"""Carry out an ingest: hand out the tasks, then commit what they wrote."""

import functools
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import xxhash

from atlas._mesh import Tile
from atlas._tasks import LazyItems
from atlas.cluster._runner import DaskRunner
from atlas.cluster._worker_check import require_shared_folder
from atlas.sources.reading._describe import shortened
from atlas.stages.ingest import _cube
from atlas.stages.ingest._plan import IngestPlan
from atlas.stages.ingest._state import LEDGER, ROOT, Existing, begin, commit
from atlas.stages.ingest._task import DONE, IngestTask, fill_chunks
from atlas.store._format import versioned
from atlas.store._location import Location
from atlas.store._results import Coordinate

_Key = tuple[int, int | None, Tile]
_OROGRAPHY = {"standard_name": "surface_altitude", "units": "m", "coordinates": "crs lat lon"}


def _edges_of(flags: np.ndarray) -> list[int]:
    """Start, stop, start and so on of the true stretches; flat, as NetCDF needs of an attribute."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()


class IngestStage:
    def __init__(self, cube: Location, plan: IngestPlan, existing: Existing | None) -> None:
        self.cube, self.plan, self.existing = cube, plan, existing
        source, layout = plan.source, plan.layout
        self.layout, self._visible = layout, existing.length if existing else 0
        is_early = source.preliminary()
        # Final data stays, even when its file is gone.
        outdated = is_early & np.isin(plan.slots, existing.final_slots if existing else [])
        self._due: dict[int | None, np.ndarray] = {
            level: np.flatnonzero(plan.wind.steps & source.supplied(height) & ~outdated)
            for level, height in enumerate(layout.heights)
        }
        steps = np.unique(np.concatenate(list(self._due.values())))
        copied = plan.slots[steps]
        self.length = max(self._visible, int(copied.max(initial=-1)) + 1)
        self._held, self._final = np.zeros((2, self.length), bool)
        if existing:
            self._held[existing.slots] = self._final[existing.final_slots] = True
        self.steps_added = int((~self._held[copied]).sum())
        self.steps_reread = len(copied) - self.steps_added
        self._held[copied], self._final[copied] = True, ~is_early[steps]
        if layout.air:
            is_due = plan.air.steps & source.supplied_air() & ~outdated & (plan.slots < self.length)
            self._due[None] = np.flatnonzero(is_due)
        self._reader = functools.lru_cache(2)(source.reader)
        self.keys = self._keys()

    def _new_rows(self) -> range:
        size = self.layout.chunk_steps
        grows = self.length > self._visible
        return range(self._visible // size, -(-self.length // size)) if grows else range(0)

    def _keys(self) -> list[_Key]:
        """Rows with no data are written too: a missing chunk would mean damage."""
        size, bands = self.layout.chunk_steps, self.layout.bands()
        keys = [
            (row, level, band)
            for level, steps in self._due.items()
            for row in {*self._new_rows(), *np.unique(self.plan.slots[steps] // size).tolist()}
            for band in bands
        ]
        return sorted(keys, key=lambda key: key[0])

    def _task(self, key: _Key) -> IngestTask:
        (row, level, _), plan = key, self.plan
        size, due = plan.layout.chunk_steps, self._due[level]
        start, stop = np.searchsorted(plan.slots, [row * size, (row + 1) * size]).tolist()
        steps = due[slice(*np.searchsorted(due, [start, stop]))]
        slots = plan.slots[steps] - row * size
        visible, grows = min(max(self._visible - row * size, 0), size), row in self._new_rows()
        stamps = (plan.air if level is None else plan.wind).stamps[steps]
        facts = repr((plan.layout, plan.ledger.commits, visible, grows)).encode()
        fingerprint = xxhash.xxh3_128_hexdigest(facts + slots.tobytes() + stamps.tobytes())
        reader = self._reader(start, stop)
        return IngestTask(
            self.cube, plan.layout, *key, reader, steps, slots, visible, grows, fingerprint
        )

    def _constant_arrays(self) -> dict[str, Any]:
        """Write those that the cube lacks, and give their metadata."""
        source = self.plan.source
        lacking = {} if self.existing else _cube.constants(source.mesh, source.heights)
        has_ground = self.existing and self.existing.source.parts[0].has_orography
        if not has_ground and (ground := source.orography()) is not None:
            lacking["orography"] = Coordinate(("y", "x"), ground, _OROGRAPHY)
        return {n: _cube.write_constant(self.cube, n, c) for n, c in lacking.items()}

    def _documents(self, is_revised: bool) -> dict[str, Any]:
        plan, existing = self.plan, self.existing
        time_attrs = {
            "empty_steps": _edges_of(~self._held),
            "preliminary_steps": _edges_of(self._held & ~self._final),
            "revision": (existing.revision if existing else 0) + is_revised,
        }
        arrays = self._constant_arrays()
        arrays.update(_cube.growing_arrays(plan.layout, self.length, time_attrs))
        earlier: Any = existing.root if existing else {}
        assumed = earlier.get("attributes", {}).get("assumptions", "").splitlines()
        root = _cube.root_document(
            plan.layout,
            (existing or plan).source.mesh.kind,
            shortened(assumed + plan.source.describe()["assumptions"]),
            (earlier.get("consolidated_metadata") or {}).get("metadata", {}) | arrays,
        )
        documents = {f"{name}/{ROOT}": array for name, array in arrays.items()}
        return documents | {ROOT: root, LEDGER: versioned({"ledger": asdict(plan.ledger)})}

    def run(self, runner: DaskRunner, confirm_lock: Callable[[], None]) -> dict[str, Any]:
        if not self.existing:
            begin(self.cube, self.layout)
        staged, notes, beyond, resumed = [], [], 0, 0
        steps = len(self.plan.slots)
        last = self.plan.source.reader(steps - 1, steps)
        with require_shared_folder(runner, self.cube / DONE, [last]):
            for _, receipt in runner.run("Ingest", fill_chunks, LazyItems(self._task, self.keys)):
                staged += receipt["staged"]
                notes += receipt["notes"]
                beyond += receipt["out_of_range"]
                resumed += receipt["resumed"]
        confirm_lock()
        if self.length > self._visible:
            _cube.write_times(self.cube, self.layout, self._visible, self.length)
        commit(self.cube, sorted(staged), self._documents(bool(staged)))
        if beyond:
            notes.append(
                f"{beyond:,} values lie beyond what the cube can hold (327 m/s), and are stored "
                "as gaps. Check the source's units and its markers for missing data."
            )
        return {
            "chunks_replaced": len(staged),
            "tasks_resumed": resumed,
            "out_of_range": beyond,
            "warnings": notes,
        }

"""The chunks of the cube that an ingest must write. Planning writes nothing."""

import functools
import uuid

import numpy as np
import xxhash

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas.sources.containers._files import SourceFile
from atlas.stages.ingest._arrivals import Arrivals, find_arrivals, without_years
from atlas.stages.ingest._cube import PACKED
from atlas.stages.ingest._settings import IngestSettings
from atlas.stages.ingest._state import Existing, Ledger, read_existing
from atlas.stages.ingest._task import IngestTask

_Key = tuple[int, int | None, Tile]


class IngestPlan:
    """The cube grows from ``visible`` steps to ``length``; ``held`` and ``final`` flag each."""

    def __init__(
        self, settings: IngestSettings, arrivals: Arrivals, existing: Existing | None
    ) -> None:
        self.cube, self.arrivals, self.existing = settings.cube, arrivals, existing
        # A stopped run's receipts rest on the very stamps that a reread doubts.
        self._attempt = uuid.uuid4().bytes if settings.reread else b""
        source, layout = arrivals.source, arrivals.layout
        self.layout, self.visible = layout, existing.length if existing else 0
        is_early = source.preliminary()
        # Final data stays, even when its file is gone.
        outdated = is_early & np.isin(arrivals.slots, existing.final_slots if existing else [])
        self._due: dict[int | None, np.ndarray] = {
            level: np.flatnonzero(arrivals.wind.steps & source.supplied(height) & ~outdated)
            for level, height in enumerate(layout.heights)
        }
        steps = np.unique(np.concatenate(list(self._due.values())))
        copied = arrivals.slots[steps]
        self.length = max(self.visible, int(copied.max(initial=-1)) + 1)
        self.held, self.final = np.zeros((2, self.length), bool)
        if existing:
            self.held[existing.slots] = self.final[existing.final_slots] = True
        self.steps_added = int((~self.held[copied]).sum())
        self.steps_reread = len(copied) - self.steps_added
        self.held[copied], self.final[copied] = True, ~is_early[steps]
        if layout.air:
            is_due = arrivals.air.steps & source.supplied_air() & ~outdated
            self._due[None] = np.flatnonzero(is_due & (arrivals.slots < self.length))
        self._reader = functools.lru_cache(2)(source.reader)
        self.keys = self._keys()

    @property
    def has_work(self) -> bool:
        return bool(self.keys) or self.arrivals.orography is not None

    def _new_rows(self) -> range:
        size = self.layout.chunk_steps
        grows = self.length > self.visible
        return range(self.visible // size, -(-self.length // size)) if grows else range(0)

    def _keys(self) -> list[_Key]:
        """Rows with no data are written too: a missing chunk would mean damage."""
        size, bands = self.layout.chunk_steps, self.layout.bands()
        keys = [
            (row, level, band)
            for level, steps in self._due.items()
            for row in {*self._new_rows(), *np.unique(self.arrivals.slots[steps] // size).tolist()}
            for band in bands
        ]
        return sorted(keys, key=lambda key: key[0])

    def task(self, key: _Key) -> IngestTask:
        (row, level, _), arrivals = key, self.arrivals
        size, due = arrivals.layout.chunk_steps, self._due[level]
        start, stop = np.searchsorted(arrivals.slots, [row * size, (row + 1) * size]).tolist()
        steps = due[slice(*np.searchsorted(due, [start, stop]))]
        slots = arrivals.slots[steps] - row * size
        visible, grows = min(max(self.visible - row * size, 0), size), row in self._new_rows()
        stamps = (arrivals.air if level is None else arrivals.wind).stamps[steps]
        facts = repr((arrivals.layout, arrivals.ledger.commits, visible, grows)).encode()
        fingerprint = xxhash.xxh3_128_hexdigest(
            facts + slots.tobytes() + stamps.tobytes() + self._attempt
        )
        reader = self._reader(start, stop)
        return IngestTask(
            self.cube, arrivals.layout, *key, reader, steps, slots, visible, grows, fingerprint
        )


def plan_ingest(
    files: list[SourceFile], settings: IngestSettings, ledger: Ledger
) -> tuple[IngestPlan | None, Existing | None]:
    """The work to do, if any, and the cube as it is."""
    cube, existing = settings.cube, read_existing(settings.cube)
    if existing and settings.lossless and existing.layout.dtype == PACKED:
        raise InputError(f"{cube} is packed at 0.01 m/s. For a lossless cube, name a new one.")
    if existing and settings.reread:
        ledger = without_years(ledger, settings.reread, existing.layout.calendar)
    arrivals = find_arrivals(
        files, settings, existing, ledger if existing else Ledger(ledger.commits)
    )
    if arrivals is None:
        return None, existing
    plan = IngestPlan(settings, arrivals, existing)
    is_news = (arrivals.ledger.files, arrivals.ledger.settings) != (ledger.files, ledger.settings)
    return plan if plan.has_work or is_news else None, existing

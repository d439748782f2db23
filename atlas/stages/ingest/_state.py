"""What a cube holds and where it came from, and the one step that makes new data visible."""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from atlas._errors import InputError
from atlas.sources._open import open_source
from atlas.sources.containers._files import INGEST_FOLDER
from atlas.sources.kinds._cube import FORMAT_KEY, JOURNAL
from atlas.sources.reading._source import Source
from atlas.stages.ingest._cube import DONE, STAGED, Layout
from atlas.stages.ingest._settings import cube_as_source
from atlas.store._format import read_versioned, versioned
from atlas.store._location import PARTIAL_SUFFIX, Location
from atlas.store._lock import LOCK_NAME
from atlas.store._zarr import METADATA, Metadata

LEDGER = f"{INGEST_FOLDER}/ledger.json"
_STARTED = f"{INGEST_FOLDER}/layout.json"


@dataclass
class Ledger:
    """Entries of first second, last second and stamp, for what need not be read again."""

    commits: int = 0
    settings: str = ""
    files: dict[str, list] = field(default_factory=dict)
    spans: dict[str, list] = field(default_factory=dict)

    @classmethod
    def read(cls, cube: Location) -> "Ledger":
        with contextlib.suppress(FileNotFoundError):
            return cls(**read_versioned(cube / LEDGER)["ledger"])
        return cls()


@dataclass
class Existing:
    """A cube that has been committed at least once."""

    arrays: dict[str, Metadata]
    assumptions: list[str]
    layout: Layout
    source: Source
    length: int
    revision: int
    preliminary_edges: list[int]

    @property
    def slots(self) -> np.ndarray:
        """The steps that hold data."""
        return (self.source.time.seconds - self.layout.first_second) // self.layout.step_seconds

    @property
    def final_slots(self) -> np.ndarray:
        edges_passed = np.searchsorted(self.preliminary_edges, self.slots, side="right")
        return self.slots[edges_passed % 2 == 0]


def check_usable(cube: Location) -> None:
    """Refuse a place that holds anything but a cube, whole or begun."""
    try:
        names = set(cube.names()) - {LOCK_NAME}
    except NotADirectoryError:
        names = {cube.name}
    if METADATA in names:
        with contextlib.suppress(ValueError, KeyError):
            if FORMAT_KEY in (cube / METADATA).read_json()["attributes"]:
                return
    elif not names or INGEST_FOLDER in names:
        return
    raise InputError(
        f"{cube} exists and is not a cube made by windatlas ingest, so it is left untouched. "
        "Name a new or empty folder."
    )


def read_existing(cube: Location) -> Existing | None:
    if not (cube / METADATA).exists():
        return None
    source = open_source(cube_as_source(cube))
    root, time = (cube / METADATA).read_json(), (cube / "time" / METADATA).read_json()
    layout = Layout.from_json(root["attributes"]["layout"])
    revision, early = source.parts[0].revision or 0, time["attributes"].get("preliminary_steps", [])
    arrays = (root.get("consolidated_metadata") or {}).get("metadata", {})
    assumptions = root["attributes"].get("assumptions", "").splitlines()
    found = Existing(arrays, assumptions, layout, source, time["shape"][0], revision, early)
    if found.slots[-1] != found.length - 1:
        raise InputError(
            f"{cube} has been changed by another program, so it is left untouched. "
            "Ingest into a new cube."
        )
    return found


def begin(cube: Location, layout: Layout) -> None:
    """Claim the folder for a new cube, keeping a stopped run's work if it has this layout."""
    with contextlib.suppress(FileNotFoundError):
        if (earlier := Layout.from_json((cube / _STARTED).read_bytes())) == layout:
            return
        for name in (DONE, *earlier.wind, *earlier.air):
            (cube / name).remove()
    (cube / _STARTED).write_json(layout._asdict())


def _swap_in(cube: Location, key: str) -> None:
    staged = cube / STAGED / key
    with contextlib.suppress(FileNotFoundError):  # A stopped run has moved it already.
        if cube.is_local:
            staged.rename(cube / key)
        else:
            (cube / key).write_bytes(staged.read_bytes())


def _apply(cube: Location, staged: list[str], documents: dict[str, Metadata]) -> None:
    for key in staged:
        _swap_in(cube, key)
    for key, document in documents.items():
        (cube / key).write_json(document)
    for leftover in (JOURNAL, DONE, STAGED):
        (cube / leftover).remove()


def commit(cube: Location, staged: list[str], documents: dict[str, Metadata]) -> None:
    """Swap in revised chunks, then write the documents in their order.

    Appended chunks lie beyond the time axis until its metadata is written. Revised ones cannot be
    swapped at one stroke, so a journal turns readers away meanwhile, and lets the next run finish.
    """
    if staged:
        (cube / JOURNAL).write_json(versioned({"staged": staged, "documents": documents}))
    _apply(cube, staged, documents)


def recover(cube: Location) -> None:
    """Finish a replacement that was stopped, and sweep up after killed writers."""
    if (cube / JOURNAL).exists():
        journal = read_versioned(cube / JOURNAL)
        _apply(cube, journal["staged"], journal["documents"])
    if cube.is_local and (cube / DONE).exists():
        for name in cube.files():
            if name.endswith(PARTIAL_SUFFIX):
                (cube / name).remove()

"""Find the steps that are new or revised, opening as few files as will do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atlas._errors import InputError
from atlas._units import DAY
from atlas.sources._open import survey_files
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._limits import check_size
from atlas.sources.reading._join import place_of
from atlas.sources.reading._source import Source, first_orography
from atlas.sources.recognition._mesh import mesh_difference
from atlas.sources.recognition._steps import duration, step_of, time_text
from atlas.sources.recognition._survey import Part, Surveyor
from atlas.stages.ingest._cube import Layout, exact_dtype, layout_for
from atlas.stages.ingest._settings import IngestSettings
from atlas.stages.ingest._state import Existing, Ledger
from atlas.store._format import digest_of
from atlas.wind.climate._calendar import month_edges

_LONGEST_GAP_YEARS = 30
_YEAR = 31_557_600
_NO_TIMES = (0, 0)


class Due(NamedTuple):
    """The wind, or the air, that is to be copied."""

    steps: np.ndarray
    """True for each such step of the source."""
    stamps: np.ndarray
    """For each step, a number from its span's stamp."""


@dataclass
class Arrivals:
    source: Source
    layout: Layout
    slots: np.ndarray
    """The cube's step for each of the source's."""
    wind: Due
    air: Due
    ledger: Ledger
    """As it will be afterwards."""
    files_opened: int
    orography: np.ndarray | None
    """None unless the cube lacks it, or holds another."""


class Periods:
    """Closed intervals of seconds, which may overlap."""

    def __init__(self, intervals: Iterable[Sequence]) -> None:
        edges = np.array(sorted(tuple(interval[:2]) for interval in intervals)).reshape(-1, 2)
        self._firsts = edges[:, 0]
        self._reach = np.maximum.accumulate(np.append(-np.inf, edges[:, 1]))

    def meet(self, first: ArrayLike, last: ArrayLike) -> np.ndarray:
        return self._reach[np.searchsorted(self._firsts, last, side="right")] >= np.asarray(first)


def _file_key(file: SourceFile) -> str:
    return digest_of(str(SourceFile(file.url)))[:20]


def _fresh_files(
    files: list[SourceFile], ledger: Ledger, settings: IngestSettings
) -> list[SourceFile]:
    """Those that are new or have changed. A Zarr store must be opened to tell."""
    known = ledger.files if ledger.settings == settings.digest else {}
    return [f for f in files if f.is_store or known.get(_file_key(f), [0] * 3)[2] != f.stamp]


def _file_entries(parts: Sequence[Part]) -> dict[str, list]:
    ends: dict[SourceFile, list[int]] = {}
    for part in parts:
        seconds = (int(second) for series in part.series for second in series.seconds[[0, -1]])
        ends.setdefault(SourceFile(*part.file[:2]), []).extend(seconds)
    return {
        _file_key(file): [min(seconds, default=0), max(seconds, default=0), file.stamp]
        for file, seconds in ends.items()
    }


def _time_fault(source: Source, layout: Layout, existing: Existing | None) -> str | None:
    seconds, calendar = source.time.seconds, layout.calendar
    first = time_text(layout.first_second, calendar)
    if source.time.calendar != calendar:
        return f"its calendar is {source.time.calendar}, and the cube's is {calendar}"
    if seconds[0] < layout.first_second:
        return f"it begins at {time_text(seconds[0], calendar)}, before the cube does ({first})"
    if len(off := seconds[(seconds - layout.first_second) % layout.step_seconds > 0]):
        return (
            f"its time {time_text(off[0], calendar)} falls between the cube's steps, which come "
            f"every {duration(layout.step_seconds)} from {first}"
        )
    together = np.union1d(seconds, existing.source.time.seconds) if existing else seconds
    if len(leaps := np.flatnonzero(np.diff(together) > _LONGEST_GAP_YEARS * _YEAR)):
        after = time_text(together[leaps[0]], calendar)
        return f"more than {_LONGEST_GAP_YEARS} years without data would follow {after}"
    grown = f"The cube with {place_of(source.parts)}"
    check_size(grown, int(seconds[-1] - layout.first_second) // layout.step_seconds, "time steps")
    step_of(together, calendar, grown)
    return None


def _misfit(source: Source, layout: Layout, existing: Existing | None) -> str | None:
    if existing and (difference := mesh_difference(source.mesh, existing.source.mesh)):
        return f"its grid is different ({difference})"
    if source.heights != layout.heights:
        own, cubes = (", ".join(f"{h:g}" for h in of.heights) for of in (source, layout))
        return f"its heights are {own} m, and the cube's are {cubes} m"
    if layout.dtype == "float32" and exact_dtype(source) != "float32":
        return "the cube's single precision cannot hold its values without loss"
    return _time_fault(source, layout, existing)


def _fitted(
    parts: list[Part],
    names: str,
    surveyor: Surveyor,
    settings: IngestSettings,
    existing: Existing | None,
) -> tuple[Source, Layout]:
    source = Source(sorted(parts, key=lambda part: part.file.url), surveyor)
    layout = existing.layout if existing else layout_for(source, settings.lossless)
    if reason := _misfit(source, layout, existing):
        raise InputError(
            f"{names} cannot go into {settings.cube}: {reason}. "
            "Nothing was changed. Leave those files out, or ingest into a new cube."
        )
    return source, layout


def _due(
    source: Source, air: bool, arrived: Periods, ledger: Ledger, spans: dict[str, list]
) -> Due:
    """Adds each due span to ``spans``."""
    seconds = source.time.seconds
    margin = source.time.step_seconds // 4  # The files' own times may have been rounded.
    # Elsewhere, files that share a step may not have been opened.
    is_new = arrived.meet(seconds - margin, seconds + margin)
    due = Due(np.zeros(len(seconds), bool), np.zeros(len(seconds), np.uint64))
    for start, stop, stamp in source.spans(0, len(seconds), air):
        first, last, new = int(seconds[start]), int(seconds[stop - 1]), is_new[start:stop]
        key = f"{'air' if air else 'wind'} {first}"
        if new.any() and ledger.spans.get(key) != [first, last, stamp]:
            due.steps[start:stop], due.stamps[start:stop] = new, int(stamp[:16], 16)
            spans[key] = [first, last, stamp if new.all() else None]
    return due


def _next_ledger(
    ledger: Ledger, settings: IngestSettings, listed: set[str], files: dict, spans: dict
) -> Ledger:
    """Forgets what the new data overwrites, so that delivering it again brings it back."""
    written = Periods(spans.values())
    written_of = {
        kind: Periods(entry for key, entry in spans.items() if key.startswith(kind))
        for kind in ("wind", "air")
    }
    known = ledger.files if ledger.settings == settings.digest else {}
    return Ledger(
        ledger.commits + 1,
        settings.digest,
        {k: e for k, e in known.items() if k in listed or not written.meet(*e[:2])} | files,
        {k: e for k, e in ledger.spans.items() if not written_of[k.split()[0]].meet(*e[:2])}
        | spans,
    )


def without_years(ledger: Ledger, years: Iterable[int], calendar: str) -> Ledger:
    """As if these years, in any time zone, and the files with no times had never come."""
    edges = (month_edges(year, calendar)[[0, -1]].tolist() for year in years)
    doubted = Periods([_NO_TIMES, *((first - DAY, last + DAY) for first, last in edges)])
    files, spans = (
        {key: entry for key, entry in entries.items() if not doubted.meet(*entry[:2])}
        for entries in (ledger.files, ledger.spans)
    )
    return replace(ledger, files=files, spans=spans)


def _new_orography(
    parts: list[Part], files: list[SourceFile], surveyor: Surveyor, existing: Existing
) -> np.ndarray | None:
    mesh = existing.source.mesh
    if (arrived := first_orography(parts, surveyor, mesh)) is None:
        return None
    held = existing.source.orography()

    def differs(ground: np.ndarray | None) -> bool:
        return ground is not None and (held is None or not np.array_equal(ground, held, True))

    if not differs(arrived):
        return None
    # As in a first ingest, the first file that has one decides.
    ground = first_orography((p for file in files for p in surveyor.survey(file)), surveyor, mesh)
    return ground if differs(ground) else None


def find_arrivals(
    files: list[SourceFile], settings: IngestSettings, existing: Existing | None, ledger: Ledger
) -> Arrivals | None:
    """None if no file has arrived or changed."""
    if not (fresh := _fresh_files(files, ledger, settings)):
        return None
    surveyor, known = Surveyor(settings.source), sorted(set(files) - set(fresh))
    parts = survey_files(fresh, surveyor)
    entries, names = _file_entries(parts), place_of(parts)
    orography = _new_orography(parts, files, surveyor, existing) if existing else None
    listed, arrived = set(map(_file_key, files)), Periods(entries.values())
    if existing and all(
        part.has_orography and not (part.series or part.refusals) for part in parts
    ):
        # The files of wind may be gone, so the cube stands in for them.
        count = len(existing.slots)
        nothing = Due(np.zeros(count, bool), np.zeros(count, np.uint64))
        after = _next_ledger(ledger, settings, listed, entries, {})
        cube = existing.source, existing.layout, existing.slots
        return Arrivals(*cube, nothing, nothing, after, len(parts), orography)
    near = [file for file in known if arrived.meet(*ledger.files[_file_key(file)][:2])]
    parts += survey_files(near, surveyor)
    try:
        source, layout = _fitted(parts, names, surveyor, settings, existing)
    except InputError:
        # A delivery that is still incomplete makes sense only among the other files.
        if not (others := sorted(set(known) - set(near))):
            raise
        parts += survey_files(others, surveyor)
        source, layout = _fitted(parts, names, surveyor, settings, existing)
    spans: dict[str, list] = {}
    wind = _due(source, False, arrived, ledger, spans)
    air = Due(np.zeros_like(wind.steps), wind.stamps)
    if layout.air and source.has_air:
        air = _due(source, True, arrived, ledger, spans)
    return Arrivals(
        source,
        layout,
        (source.time.seconds - layout.first_second) // layout.step_seconds,
        wind,
        air,
        _next_ledger(ledger, settings, listed, entries, spans),
        len({part.file.url for part in parts}),
        orography if existing else source.orography(),
    )

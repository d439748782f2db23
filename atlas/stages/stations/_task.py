"""A year's sums of speed in the cells round stations, read once and then remembered."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas.sources._model import Reader, Source
from atlas.store._format import digest_of, read_versioned, versioned
from atlas.store._location import Location
from atlas.wind.climate._calendar import Year
from atlas.wind.climate._profile import Level, wind_at


class Probe(NamedTuple):
    """One cell at one height."""

    row: int
    column: int
    level: Level


class YearSums(NamedTuple):
    sums: dict[Probe, tuple[float, int]]
    """The sum of valid speeds (m/s), and their number."""
    notes: set[str]


class _Task(NamedTuple):
    reader: Reader
    year: Year
    probes: tuple[Probe, ...]


def _sum_speeds(task: _Task) -> YearSums:
    rows, columns, _ = zip(*task.probes, strict=True)
    tile = Tile(min(rows), max(rows) + 1, min(columns), max(columns) + 1)
    heights = sorted({height for probe in task.probes for height in probe.level[1:]})
    sums, notes = dict.fromkeys(task.probes, (0.0, 0)), set[str]()
    for block in task.reader.blocks(task.year.start, task.year.stop, tile, heights):
        notes.update(block.notes)
        for probe in task.probes:
            cell = np.s_[:, probe.row - tile.y0, probe.column - tile.x0, None, None]
            winds = {
                height: wind._replace(first=wind.first[cell], second=wind.second[cell])
                for height, wind in block.winds.items()
            }
            speed, _ = wind_at(probe.level, winds).speed_and_direction()
            total, count = sums[probe]
            sums[probe] = total + float(np.nansum(speed)), count + int(np.isfinite(speed).sum())
    return YearSums(sums, notes)


def _by_chunk(source: Source, probes: Iterable[Probe]) -> list[tuple[Probe, ...]]:
    """Cells that are stored together are read together."""
    groups, (y_edges, x_edges) = defaultdict(list), source.chunk_edges
    for probe in sorted(probes):
        groups[bisect.bisect(y_edges, probe.row), bisect.bisect(x_edges, probe.column)].append(
            probe
        )
    return [tuple(group) for group in groups.values()]


class _YearFile:
    """One year's sums in the cache. They hold while the year's spans keep their stamps."""

    def __init__(self, cache: Location, source: Source, year: Year) -> None:
        spans = source.spans(year.start, year.stop)
        self._stamp = digest_of([(span.stop - span.start, span.stamp) for span in spans])
        self._file, self._mesh = cache / f"{year.year}.json", source.mesh

    def _key(self, probe: Probe) -> str:
        place = (float(axis[probe.row, probe.column]) for axis in (self._mesh.lat, self._mesh.lon))
        return " ".join(map(str, [probe.row, probe.column, *place, *map(float, probe.level)]))

    def read(self, probes: Iterable[Probe]) -> YearSums:
        try:
            stored = read_versioned(self._file)
            content = stored["content"]
            if stored["stamp"] == self._stamp and stored["digest"] == digest_of(content):
                sums = {p: content["sums"].get(self._key(p)) for p in probes}
                return YearSums({p: tuple(s) for p, s in sums.items() if s}, set(content["notes"]))
        except (FileNotFoundError, KeyError, AtlasError):
            pass  # The source gives it again.
        return YearSums({}, set())

    def write(self, year: YearSums) -> None:
        sums = {self._key(probe): pair for probe, pair in year.sums.items()}
        content = {"sums": sums, "notes": sorted(year.notes)}
        checks = {"stamp": self._stamp, "digest": digest_of(content)}
        self._file.write_json(versioned({**checks, "content": content}))


def annual_sums(
    source: Source, wanted: Mapping[Year, set[Probe]], cache: Location | None, runner: Runner
) -> dict[int, YearSums]:
    """By year. Only what the cache lacks is read from the source."""
    files = {year: _YearFile(cache, source, year) for year in wanted} if cache else {}
    known = {y: files[y].read(wanted[y]) if files else YearSums({}, set()) for y in wanted}
    missing = [
        (year, group)
        for year, probes in wanted.items()
        for group in _by_chunk(source, probes - known[year].sums.keys())
    ]
    outstanding = Counter(year for year, _ in missing)
    tasks = LazyItems(lambda key: _Task(source.reader(key[0].start, key[0].stop), *key), missing)
    for task, result in runner.run("Station means", _sum_speeds, tasks) if missing else ():
        known[task.year].sums.update(result.sums)
        known[task.year].notes.update(result.notes)
        outstanding[task.year] -= 1
        if files and not outstanding[task.year]:
            files[task.year].write(known[task.year])
    return {year.year: sums for year, sums in known.items()}

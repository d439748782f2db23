"""Read the source round the stations, and measure its error."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from atlas._errors import warn
from atlas._tasks import LazyItems, Runner
from atlas.sources.reading._source import Source
from atlas.stages.stations._cache import YearFile
from atlas.stages.stations._plan import StationsPlan
from atlas.stages.stations._report import validation
from atlas.stages.stations._task import Probe, StationsTask, YearSums, sum_speeds
from atlas.store._location import Location
from atlas.store._manifest import Validation
from atlas.wind.climate._calendar import Year


def _by_chunk(source: Source, probes: Iterable[Probe]) -> list[tuple[Probe, ...]]:
    """Cells that are stored together are read together."""
    groups, (y_edges, x_edges) = defaultdict(list), source.chunk_edges
    for probe in sorted(probes):
        chunk = bisect.bisect(y_edges, probe.row), bisect.bisect(x_edges, probe.column)
        groups[chunk].append(probe)
    return [tuple(group) for group in groups.values()]


def _annual_sums(
    plan: StationsPlan, wanted: Mapping[Year, set[Probe]], cache: Location, runner: Runner
) -> dict[int, YearSums]:
    """By year. Only what the cache lacks is read from the source."""
    source = plan.source
    files = {year: YearFile(cache, source, year, plan.sectors) for year in wanted}
    known = {year: files[year].read(wanted[year]) for year in wanted}
    missing = [
        (year, group)
        for year, probes in wanted.items()
        for group in _by_chunk(source, probes - known[year].sums.keys())
    ]
    outstanding = Counter(year for year, _ in missing)

    def make(key: tuple[Year, tuple[Probe, ...]]) -> StationsTask:
        year, probes = key
        return StationsTask(source.reader(year.start, year.stop), year, probes, plan.sectors)

    for task, result in runner.run("Station means", sum_speeds, LazyItems(make, missing)):
        known[task.year].sums.update(result.sums)
        known[task.year].notes.update(result.notes)
        outstanding[task.year] -= 1
        if not outstanding[task.year]:
            files[task.year].write(known[task.year])
    return {year.year: sums for year, sums in known.items()}


def run_stations(plan: StationsPlan, cache: Location, runner: Runner) -> Validation:
    wanted: dict[Year, set[Probe]] = defaultdict(set)
    for comparison in plan.comparisons:
        for year in comparison.observed:
            wanted[plan.years[year]].update(comparison.weights)
    found = validation(plan, _annual_sums(plan, dict(sorted(wanted.items())), cache, runner))
    warn(found["warnings"])
    return found

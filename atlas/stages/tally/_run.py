"""Bring a source's tallies up to date."""

import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from atlas._errors import AtlasError
from atlas._tasks import Runner
from atlas.stages.tally._plan import TallyPlan, YearWork
from atlas.stages.tally._task import tally_tile
from atlas.store._tallies import TileEntry, YearRecord
from atlas.wind.climate._calendar import Year


@dataclass
class TallyReport:
    tallied: dict[int, str] = field(default_factory=dict)
    """Years that were read, with the reason."""
    checked: set[int] = field(default_factory=set)
    """Years whose files had been touched, and whose values had not changed."""
    tiles: int = 0
    samples: int = 0
    seconds: float = 0.0


def _finish(plan: TallyPlan, year: Year, work: YearWork, entries: dict[str, TileEntry]) -> None:
    if plan.year_input(year).stamp != work.stamp:
        raise AtlasError(
            f"{plan.name}: the data of {year.year} changed while it was being read. "
            "Run the build again when the delivery is complete: finished work is kept."
        )
    plan.records[year.year] = YearRecord(stamp=work.stamp, tiles=dict(sorted(entries.items())))
    plan.store.finish(year.year, plan.records[year.year])


def _run(plan: TallyPlan, work: dict[int, YearWork], runner: Runner, report: TallyReport) -> None:
    plan.store.save_settings(plan.settings, plan.tiling)
    for number, due in work.items():
        (plan.store.discard if due.reason == "asked for" else plan.store.reopen)(number)

    entries: dict[int, dict[str, TileEntry]] = {year: {} for year in work}
    samples: Counter[int] = Counter()
    started = time.perf_counter()
    label = "Tallies" if plan.settings["role"] == "source" else "Reference tallies"
    for task, results in runner.run(label, tally_tile, plan.tasks(work)):
        for number, result in results.items():
            entries[number][task.tile.name] = result.entry
            samples[number] += result.samples
            report.tiles += result.samples > 0
    report.seconds += time.perf_counter() - started
    report.samples += samples.total()
    for year in (year for year in plan.years if year.year in work):
        _finish(plan, year, work[year.year], entries[year.year])
        if samples[year.year]:
            report.tallied[year.year] = work[year.year].reason
        elif work[year.year].reason == "changed":
            report.checked.add(year.year)


def run_tally(
    plan: TallyPlan, runner: Runner, report: TallyReport, reread: Collection[int]
) -> None:
    """Do the outstanding work, and add it to ``report``."""
    while work := plan.outstanding(reread):
        _run(plan, work, runner, report)


def reopen_years(plan: TallyPlan) -> None:
    """Have the next run check every stored tile."""
    for year in plan.records:
        plan.store.reopen(year)
    plan.records.clear()

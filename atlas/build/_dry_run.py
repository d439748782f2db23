"""What a build would do, found without reading hourly data or writing anything."""

from collections.abc import Collection

from atlas.build._plan import Plan
from atlas.build._release import standing_release
from atlas.build._reports import Outstanding
from atlas.sources.reading._open_files import MAX_HELD_BYTES
from atlas.stages.ingest._report import IngestReport
from atlas.stages.tally._kept import KeptTallies
from atlas.stages.tally._plan import TallyPlan, YearWork
from atlas.stages.tally._tiling import held_bytes

# Memory that a thread needs, rounded up from the arrays that the tasks allocate.
_PROCESS_BYTES = 350_000_000
_READ_BUFFER_BYTES = 130_000_000
_TALLY_BYTES_PER_SECTOR = 900
_STATISTICS_BYTES_PER_SECTOR, _STATISTICS_BYTES_PER_YEAR = 1300, 500
_STATISTICS_BYTES_FOR_MONTHS = 9000


def _bytes_to_read(tallies: TallyPlan, work: dict[int, YearWork]) -> int:
    """At most: a touched year is read whole only if its values prove to have changed."""
    if not work:
        return 0
    cells = sum(tile.cells for tile in tallies.tiles)
    per_step = cells * len(tallies.spec.source_heights) * tallies.source.bytes_per_sample
    return round(
        sum(
            per_step
            * len(due.source.months)
            * (1.0 if due.reason == "changed" else due.missing_tiles / len(tallies.tiles))
            for due in work.values()
        )
    )


def _memory_per_worker(tallies: TallyPlan) -> int:
    cells, spec = max(tile.cells for tile in tallies.tiles), tallies.spec
    tally = cells * len(spec.levels) * spec.sectors * _TALLY_BYTES_PER_SECTOR + _READ_BUFFER_BYTES
    if not isinstance(tallies, KeptTallies):
        tally += min(cells * held_bytes(tallies.source), MAX_HELD_BYTES)
    per_cell = spec.sectors * _STATISTICS_BYTES_PER_SECTOR + _STATISTICS_BYTES_FOR_MONTHS
    per_cell += len(tallies.choice().used) * _STATISTICS_BYTES_PER_YEAR
    return _PROCESS_BYTES + max(tally, cells * per_cell)


def outstanding_work(
    plan: Plan,
    with_products: bool,
    to_ingest: dict[str, IngestReport],
    reread: Collection[int] = (),
) -> Outstanding:
    work = [(tallies, tallies.outstanding(reread)) for tallies in plan.tally_plans]
    release = None
    if not any(years for _, years in work):
        error = plan.job.variability.simulation_error_percent
        if plan.job.stations and plan.job.stations.path and (latest := plan.output.latest()):
            error = latest.manifest["simulation_error_percent"]
        release = standing_release(plan.output, plan.identity(error))
    tasks = {
        "tally": sum(len(one.tiles) * len(one.groups(years)) for one, years in work if years),
        "statistics": len(plan.statistics.tiles) if plan.statistics and not release else 0,
        "terrain": plan.terrain.tasks if plan.terrain and not release else 0,
    }
    if plan.potential and not release:
        tasks["potential"] = len(plan.potential.tiles)
    ingest_due = not all(report["up_to_date"] for report in to_ingest.values())
    unpublished = with_products and not (release and release.is_published)
    reasons = ({str(year): due.reason for year, due in years.items()} for _, years in work)
    own, reference = next(reasons, {}), next(reasons, {})
    found: Outstanding = {
        "up_to_date": release is not None and not unpublished and not ingest_due,
        "ingest_due": ingest_due,
        "years_to_tally": own,
        "reference_years_to_tally": reference,
        "release_due": release is None,
        "products_due": unpublished,
        "tasks": tasks,
        "tile_shape": list(plan.tallies.tiling.shape) if plan.tallies else [],
        "bytes_to_read": sum(_bytes_to_read(tallies, years) for tallies, years in work),
        "memory_per_worker_bytes": max(
            map(_memory_per_worker, plan.tally_plans), default=_PROCESS_BYTES
        ),
    }
    if (
        plan.terrain
        and not release
        and (flow := plan.terrain.flow_work(plan.output.flow_cache))["tasks"]
    ):
        found["flow"], tasks["flow"] = flow, flow["tasks"]
        memory = found["memory_per_worker_bytes"], flow["memory_per_worker_bytes"]
        found["memory_per_worker_bytes"] = max(memory)
    return found

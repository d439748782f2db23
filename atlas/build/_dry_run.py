"""What a build would do, found without reading hourly data or writing anything."""

from collections.abc import Collection
from typing import Any

from atlas.build._manifest import release_identity
from atlas.build._plan import Plan
from atlas.build._release import standing_release
from atlas.stages.tally._plan import TallySet, YearWork

# Memory that a thread needs, rounded up from the arrays that the tasks allocate.
_PROCESS_BYTES = 350_000_000
_READ_BUFFER_BYTES = 130_000_000
_TALLY_BYTES_PER_SECTOR = 400
_STATISTICS_BYTES_PER_SECTOR, _STATISTICS_BYTES_PER_YEAR = 1200, 500


def _bytes_to_read(tallies: TallySet, work: dict[int, YearWork]) -> int:
    """At most: a touched year is read whole only if its values prove to have changed."""
    cells = sum(tile.cells for tile in tallies.tiles)
    per_step = cells * len(tallies.spec.source_heights) * tallies.source.bytes_per_sample
    return round(
        sum(
            per_step
            * len(job.source.months)
            * (1.0 if job.reason == "changed" else job.missing_tiles / len(tallies.tiles))
            for job in work.values()
        )
    )


def _memory_per_worker(tallies: TallySet) -> int:
    cells, spec = max(tile.cells for tile in tallies.tiles), tallies.spec
    tally = cells * len(spec.levels) * spec.sectors * _TALLY_BYTES_PER_SECTOR + _READ_BUFFER_BYTES
    per_cell = spec.sectors * _STATISTICS_BYTES_PER_SECTOR
    per_cell += len(tallies.choice().used) * _STATISTICS_BYTES_PER_YEAR
    return _PROCESS_BYTES + max(tally, cells * per_cell)


def outstanding_work(
    plan: Plan, with_products: bool, to_ingest: dict[str, Any], reread: Collection[int] = ()
) -> dict[str, Any]:
    work = [(tallies, tallies.outstanding(reread)) for tallies in plan.tally_sets]
    release = None
    if not any(years for _, years in work):
        error = plan.job.variability.simulation_error_percent
        if plan.stations and (latest := plan.output.latest()):
            error = latest.manifest["simulation_error_percent"]
        release = standing_release(plan.output, release_identity(plan, error))
    tasks = {
        "tally": sum(len(tallies.tiles) * len(years) for tallies, years in work),
        "statistics": 0 if release else len(plan.result_tiles),
        "terrain": plan.terrain.tasks if plan.terrain and not release else 0,
    }
    ingest_due = not all(report["up_to_date"] for report in to_ingest.values())
    unpublished = with_products and not (release and release.is_published)
    own, *reference = ({str(y): job.reason for y, job in years.items()} for _, years in work)
    return {
        "up_to_date": release is not None and not unpublished and not ingest_due,
        "ingest_due": ingest_due,
        "years_to_tally": own,
        "reference_years_to_tally": reference[0] if reference else {},
        "release_due": release is None,
        "products_due": unpublished,
        "tasks": tasks,
        "tile_shape": list(plan.tallies.grid.shape),
        "bytes_to_read": sum(_bytes_to_read(tallies, years) for tallies, years in work),
        "memory_per_worker_bytes": max(map(_memory_per_worker, plan.tally_sets)),
    }

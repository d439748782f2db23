"""The simulation error: the source's annual means against those observed at stations."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from atlas._tasks import Runner
from atlas._words import counted
from atlas.job._job import Job
from atlas.sources._model import Source
from atlas.stages.stations._plan import (
    Comparison,
    LeftOut,
    StationPlan,
    plan_content,
    plan_stations,
    require_enough,
)
from atlas.stages.stations._task import Probe, YearSums, annual_sums
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.wind.climate._calendar import Year, needed_samples
from atlas.wind.climate._simulation_error import error_histogram, find_jump, relative_errors

_logger = logging.getLogger(__name__)

_FEW_STATIONS, _FEW_STATION_YEARS = 3, 20
_LARGE_BIAS_PERCENT = 5.0
# Sums differ in their last bits with the size of blocks, which must not make a new release.
_DECIMALS = 7


def check_stations(job: Job, source: Source) -> dict[str, Any]:
    """Refuse station files that cannot give an error. The JSON changes when their content does."""
    plan = plan_stations(job, source)
    return {"stations": len(plan.comparisons), "digest": digest_of(plan_content(plan))}


def _simulated(comparison: Comparison, year: YearSums, needed: int) -> float | None:
    """Bilinear between the cells whose year counts. The nearest cell must be one of them."""
    weights = comparison.weights
    counting = {probe: year.sums[probe] for probe in weights if year.sums[probe][1] >= needed}
    if max((weights[probe] for probe in counting), default=0.0) < max(weights.values()):
        return None
    means = [total / count for total, count in counting.values()]
    return round(float(np.average(means, weights=[weights[p] for p in counting])), _DECIMALS)


def _station(comparison: Comparison, simulated: dict[int, float]) -> dict[str, Any]:
    station = comparison.station
    model = np.array(list(simulated.values()))
    observed = np.array([comparison.observed[year] for year in simulated])
    errors = relative_errors(model, observed, comparison.long_term_mean)
    rows = zip(simulated, observed.tolist(), model.tolist(), errors.tolist(), strict=True)
    keys = ("year", "observed", "simulated", "error_percent")
    return {
        "name": station.name,
        "lat": station.lat,
        "lon": station.lon,
        "height": station.height,
        "height_origin": comparison.level.origin,
        "last_change_year": station.last_change_year,
        "observed_long_term_mean": comparison.long_term_mean,
        "observed_mean": float(observed.mean()),
        "simulated_mean": float(model.mean()),
        "bias_percent": float(errors.mean()),
        "std_percent": float(errors.std()) if len(errors) > 1 else None,
        "years": [dict(zip(keys, row, strict=True)) for row in rows],
    }


def _compare_all(
    plan: StationPlan, sums: dict[int, YearSums], coverage: float
) -> tuple[list[dict[str, Any]], list[LeftOut]]:
    """An observation is of a whole year, so a partial one never counts, whatever the atlas uses."""
    stations, left_out = [], list(plan.left_out)
    too_few = f"Fewer than {coverage:g} % of the model's samples at the station are valid."
    for comparison in plan.comparisons:
        name, simulated = comparison.station.name, {}
        for year in comparison.observed:
            needed = needed_samples(plan.years[year].expected, coverage)
            if (mean := _simulated(comparison, sums[year], needed)) is not None:
                simulated[year] = mean
        lost = [year for year in comparison.observed if year not in simulated]
        if simulated:
            stations.append(_station(comparison, simulated))
        left_out += [LeftOut(name, year, too_few) for year in (lost if simulated else [None])]
    return stations, left_out


def _doubts(stations: list[dict[str, Any]], errors: np.ndarray) -> Iterator[str]:
    if len(stations) < _FEW_STATIONS or len(errors) < _FEW_STATION_YEARS:
        yield (
            f"The simulation error rests on only {counted(len(stations), 'station')} and "
            f"{len(errors)} station-years, and may be too small for the region."
        )
    if abs(bias := errors.mean()) > _LARGE_BIAS_PERCENT:
        yield (
            f"The model is {abs(bias):.1f} % too {'high' if bias > 0 else 'low'} at the stations. "
            "The simulation error is the spread about this bias, and the atlas is not corrected."
        )
    for station in stations:
        if jump := find_jump(np.array([year["error_percent"] for year in station["years"]])):
            yield (
                f"The error at {station['name']} steps by {jump[1]:+.0f} points around "
                f"{station['years'][jump[0]]['year']}. If its site or instrument changed, give the "
                "date."
            )


def measure_error(
    job: Job, source: Source, cache: Location | None, runner: Runner
) -> dict[str, Any]:
    """The mean and the population standard deviation of every station-year's error, as JSON."""
    plan = plan_stations(job, source)
    wanted: dict[Year, set[Probe]] = defaultdict(set)
    for comparison in plan.comparisons:
        for year in comparison.observed:
            wanted[plan.years[year]].update(comparison.weights)
    sums = annual_sums(source, dict(sorted(wanted.items())), cache, runner)
    stations, left_out = _compare_all(plan, sums, job.climate.min_coverage_percent)
    errors = np.array([year["error_percent"] for each in stations for year in each["years"]])
    require_enough(len(errors), left_out, plan.settings)
    notes = sorted({note for year in sums.values() for note in year.notes})
    warnings = [*plan.warnings, *notes, *_doubts(stations, errors)]
    for warning in warnings:
        _logger.warning("%s", warning)
    histogram = error_histogram(errors)
    return {
        "simulation_error_percent": float(errors.std()),
        "bias_percent": float(errors.mean()),
        "station_count": len(stations),
        "station_year_count": len(errors),
        "min_mean_speed": plan.settings.min_mean_speed,
        "stations": stations,
        "left_out": [each._asdict() for each in left_out],
        "histogram": {
            "edges_percent": histogram.edges.tolist(),
            "counts": histogram.counts.tolist(),
            "normal_counts": histogram.normal_counts.tolist(),
        },
        "warnings": warnings,
    }

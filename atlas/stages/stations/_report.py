"""The simulation error: the source's annual means against those observed at stations."""

from collections.abc import Iterator

import numpy as np

from atlas._words import counted
from atlas.stages.stations._plan import Comparison, StationsPlan, require_enough
from atlas.stages.stations._task import YearSums
from atlas.store._manifest import LeftOut, StationSummary, StationYear, Validation
from atlas.wind.climate._calendar import needed_samples
from atlas.wind.climate._simulation_error import error_histogram, find_jump, relative_errors

_FEW_STATIONS, _FEW_STATION_YEARS = 3, 20
_LARGE_BIAS_PERCENT = 5.0
# Sums differ in their last bits with the size of blocks, which must not make a new release.
_DECIMALS = 7


def _simulated(comparison: Comparison, year: YearSums, needed: int) -> float | None:
    """Bilinear between the cells whose year counts. The nearest cell must be one of them."""
    weights = comparison.weights
    counting = {probe: year.sums[probe] for probe in weights if year.sums[probe][1] >= needed}
    if max((weights[probe] for probe in counting), default=0.0) < max(weights.values()):
        return None
    means = [total / count for total, count in counting.values()]
    return round(float(np.average(means, weights=[weights[p] for p in counting])), _DECIMALS)


def _station(comparison: Comparison, simulated: dict[int, float]) -> StationSummary:
    station = comparison.station
    model = np.array(list(simulated.values()))
    observed = np.array([comparison.observed[year] for year in simulated])
    errors = relative_errors(model, observed, comparison.long_term_mean)
    rows = zip(simulated, observed.tolist(), model.tolist(), errors.tolist(), strict=True)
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
        "years": [
            StationYear(year=year, observed=seen, simulated=mean, error_percent=error)
            for year, seen, mean, error in rows
        ],
    }


def _compare_all(
    plan: StationsPlan, sums: dict[int, YearSums]
) -> tuple[list[StationSummary], list[LeftOut]]:
    """An observation is of a whole year, so a partial one never counts, whatever the atlas uses."""
    stations, left_out, coverage = [], list(plan.left_out), plan.min_coverage_percent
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
            left_out += [LeftOut(station=name, year=year, reason=too_few) for year in lost]
        else:
            left_out.append(LeftOut(station=name, year=None, reason=too_few))
    return stations, left_out


def _doubts(stations: list[StationSummary], errors: np.ndarray) -> Iterator[str]:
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


def validation(plan: StationsPlan, sums: dict[int, YearSums]) -> Validation:
    """The mean and the population standard deviation of every station-year's error."""
    stations, left_out = _compare_all(plan, sums)
    errors = np.array([year["error_percent"] for each in stations for year in each["years"]])
    require_enough(len(errors), left_out, plan.settings)
    notes = sorted({note for year in sums.values() for note in year.notes})
    histogram = error_histogram(errors)
    return {
        "simulation_error_percent": float(errors.std()),
        "bias_percent": float(errors.mean()),
        "station_count": len(stations),
        "station_year_count": len(errors),
        "min_mean_speed": plan.settings.min_mean_speed,
        "stations": stations,
        "left_out": left_out,
        "histogram": {
            "edges_percent": histogram.edges.tolist(),
            "counts": histogram.counts.tolist(),
            "normal_counts": histogram.normal_counts.tolist(),
        },
        "warnings": [*plan.warnings, *notes, *_doubts(stations, errors)],
    }

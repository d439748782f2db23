"""The simulation error: the source's annual means against those observed at stations."""

from collections.abc import Iterator

import numpy as np

from atlas._errors import InputError
from atlas._words import counted
from atlas.stages.stations._plan import Comparison, StationsPlan, require_enough
from atlas.stages.stations._task import YearSums
from atlas.store._manifest import (
    ErrorCounts,
    Errors,
    LeftOut,
    StationSummary,
    StationYear,
    Validation,
)
from atlas.wind.climate._calendar import needed_samples
from atlas.wind.climate._simulation_error import error_histogram, find_jump, relative_errors
from atlas.wind.measured._calibration import Calibration, calibrate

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
    gains = comparison.gains or {}
    means = [
        np.multiply(sums, gains.get(probe[:2], 1.0)).sum() / count
        for probe, (sums, count) in counting.items()
    ]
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
        "on_terrain": comparison.gains is not None,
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


def _doubts(stations: list[StationSummary], errors: np.ndarray, calibrated: bool) -> Iterator[str]:
    if len(stations) < _FEW_STATIONS or len(errors) < _FEW_STATION_YEARS:
        yield (
            f"The simulation error rests on only {counted(len(stations), 'station')} and "
            f"{len(errors)} station-years, and may be too small for the region."
        )
    if not calibrated and abs(bias := errors.mean()) > _LARGE_BIAS_PERCENT:
        yield (
            f"The model is {abs(bias):.1f} % too {'high' if bias > 0 else 'low'} at the stations. "
            "The simulation error is the spread about this bias, and the atlas is not corrected "
            "unless [stations] calibrate is set."
        )
    for station in stations:
        if jump := find_jump(np.array([year["error_percent"] for year in station["years"]])):
            yield (
                f"The error at {station['name']} steps by {jump[1]:+.0f} points around "
                f"{station['years'][jump[0]]['year']}. If its site or instrument changed, give the "
                "date."
            )


def _figures(errors: np.ndarray) -> Errors:
    return {"simulation_error_percent": float(errors.std()), "bias_percent": float(errors.mean())}


def _counts(errors: np.ndarray) -> ErrorCounts:
    edges, counts, normal = (part.tolist() for part in error_histogram(errors))
    return {"edges_percent": edges, "counts": counts, "normal_counts": normal}


def validation(plan: StationsPlan, sums: dict[int, YearSums]) -> Validation:
    """The mean and the population standard deviation of every station-year's error."""
    stations, left_out = _compare_all(plan, sums)
    require_enough([len(each["years"]) for each in stations], left_out, plan.settings)
    errors = np.array([year["error_percent"] for each in stations for year in each["years"]])
    notes = sorted({note for year in sums.values() for note in year.notes})
    found: Validation = {
        **_figures(errors),
        "station_count": len(stations),
        "station_year_count": len(errors),
        "min_mean_speed": plan.settings.min_mean_speed,
        "stations": stations,
        "left_out": left_out,
        "histogram": _counts(errors),
        "warnings": [*plan.warnings, *notes, *_doubts(stations, errors, plan.settings.calibrate)],
    }
    return _calibrated(found) if plan.settings.calibrate else found


def calibration_of(found: Validation) -> tuple[Calibration, np.ndarray]:
    """``calibrate``, by the stations' means over the years that they share with the model."""
    stations = found["stations"]
    if calm := [
        one["name"] for one in stations if not one["observed_mean"] * one["simulated_mean"]
    ]:
        raise InputError(
            f"The observed or the simulated mean at {calm[0]} is zero, so it cannot calibrate. "
            "Leave that station out."
        )
    rows = [(s["lat"], s["lon"], s["observed_mean"] / s["simulated_mean"]) for s in stations]
    return calibrate(*np.transpose(rows))


def _calibrated(found: Validation) -> Validation:
    """With the errors that remain when each station is predicted from the others."""
    parts = []
    for station, factor in zip(found["stations"], calibration_of(found)[1], strict=True):
        factor = round(float(factor), _DECIMALS)
        model, seen = np.transpose([(y["simulated"], y["observed"]) for y in station["years"]])
        parts.append(relative_errors(factor * model, seen, station["observed_long_term_mean"]))
        station["leave_one_out_mean"] = factor * station["simulated_mean"]
        station["leave_one_out_bias_percent"] = float(parts[-1].mean())
    errors = np.concatenate(parts)
    before = Errors(
        simulation_error_percent=found["simulation_error_percent"],
        bias_percent=found["bias_percent"],
    )
    if np.hypot(errors.mean(), errors.std()) > np.hypot(
        found["simulation_error_percent"], found["bias_percent"]
    ):
        found["warnings"].append(
            "Left out in turn, the stations are missed by more with calibration than without it. "
            "Their errors share no pattern, so consider removing [stations] calibrate."
        )
    return {**found, **_figures(errors), "histogram": _counts(errors), "uncalibrated": before}

"""Which stations and years can be compared with a source, as far as is known without its wind."""

from statistics import fmean
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._words import counted, year_ranges
from atlas.formats.series._station_means import AnnualMeans, read_annual_means
from atlas.formats.series._stations import Station, read_stations, with_changes
from atlas.sources.reading._source import Source
from atlas.stages.stations._settings import StationSettings
from atlas.stages.stations._task import Probe
from atlas.stages.tally._settings import ClimateSettings, PeriodSettings
from atlas.stages.tally._years import YearChoice, choose_years
from atlas.store._format import digest_of
from atlas.store._manifest import LeftOut
from atlas.wind.climate._calendar import Year, split_years
from atlas.wind.climate._profile import Level, level_for
from atlas.wind.geometry._locate import corners

MAX_CALIBRATED = 3000
_REASONS_NAMED = 8

Gains = dict[tuple[int, int], np.ndarray]
"""By the source's row and column: what the terrain step multiplies each sector's speed by."""


class Comparison(NamedTuple):
    station: Station
    level: Level
    weights: dict[Probe, float]
    """Of the cells round the station."""
    observed: dict[int, float]
    """The years to compare."""
    long_term_mean: float
    gains: Gains | None = None


class StationsPlan(NamedTuple):
    settings: StationSettings
    source: Source
    sectors: int
    min_coverage_percent: float
    comparisons: list[Comparison]
    years: dict[int, Year]
    left_out: list[LeftOut]
    warnings: list[str]

    @property
    def fingerprint(self) -> dict[str, object]:
        """All that the stations' files contribute to the result."""
        compared = [
            [*c.station, sorted(c.observed.items()), c.long_term_mean] for c in self.comparisons
        ]
        left_out = [list(each.values()) for each in self.left_out]
        digest = digest_of([compared, left_out, self.warnings])
        return {"calibrate": self.settings.calibrate, "digest": digest}


def _weights(source: Source, stations: list[Station]) -> list[dict[tuple[int, int], float]]:
    """For each station the cells that have weight; none outside the mesh."""
    found = corners(source.mesh, [s.lat for s in stations], [s.lon for s in stations])
    return [
        {(row, column): weight for row, column, weight in zip(*four, strict=True) if weight > 0}
        for four in zip(*(part.tolist() for part in found), strict=True)
    ]


def _year_reason(year: int, station: Station, choice: YearChoice) -> str | None:
    if (change := station.last_change_year) is not None and year <= change:
        when = "the year of" if year == change else f"before {change}, the year of"
        return f"It is {when} the last change of site or instrument."
    if year not in choice.numbers:
        return f"The model does not give it: {choice.left_out.get(year, 'not in the source')}."
    return None


def _compare(
    station: Station,
    cells: dict[tuple[int, int], float],
    means: AnnualMeans,
    source: Source,
    choice: YearChoice,
    least_mean: float,
) -> tuple[Comparison | None, dict[int | None, str]]:
    """What can be compared, and by year, or for None the whole station, what is left out."""
    speeds, change = means.speeds.get(station.name, {}), station.last_change_year
    if np.isnan(station.height):
        return None, {None: "It has no anemometer."}
    if not speeds:
        return None, {None: "It has no annual means."}
    if not (since := [speed for year, speed in speeds.items() if year > (change or 0)]):
        return None, {None: f"It has no annual mean after its last change, in {change}."}
    if (mean := fmean(since)) < least_mean - 1e-9:
        return None, {None: f"Its observed mean, {mean:.3f} m/s, is below {least_mean:g} m/s."}
    if not cells:
        return None, {None: f"It lies outside the source, at {station.lat:g} N, {station.lon:g} E."}
    try:
        level = level_for(station.height, source.heights)
    except ValueError as error:
        return None, {None: f"The model has no wind at {station.height:g} m: {error}."}
    gaps = means.gaps.get(station.name, {})
    reasons: dict[int | None, str] = {}
    for year in sorted({*speeds, *gaps, *choice.numbers}):
        if reason := _year_reason(year, station, choice):
            reasons[year] = reason
        elif year not in speeds:
            reasons[year] = gaps.get(year, "There is no observation.")
    if not (observed := {year: speeds[year] for year in sorted(speeds) if year not in reasons}):
        years = year_ranges(choice.numbers)
        return None, {None: f"It has no usable observation in the model's years, {years}."}
    weights = {Probe(row, column, level): weight for (row, column), weight in cells.items()}
    return Comparison(station, level, weights, observed, mean), reasons


def require_enough(
    years_by_station: list[int], left_out: list[LeftOut], settings: StationSettings
) -> None:
    """One error has no spread, and a spread of zero would claim a perfect model."""
    count, unit, purpose = sum(years_by_station), "station-year", "the simulation error"
    if settings.calibrate:
        count, unit, purpose = len(years_by_station), "station", "calibration"
        if count > MAX_CALIBRATED:
            raise InputError(
                f"{settings.path} has {count:,} usable stations, and calibration takes "
                f"{MAX_CALIBRATED:,} at most. Keep the region's own."
            )
    if count >= 2:
        return
    whole_first = sorted(left_out, key=lambda each: each["year"] is not None)
    reasons = dict.fromkeys(f"\n  {each['station']}: {each['reason']}" for each in whole_first)
    raise InputError(
        f"{settings.path} and {settings.annual_means} give "
        f"{counted(count, unit)} to compare with the model, and {purpose} needs two. "
        "Correct what is named below, or remove [stations] from the job."
        + "".join(list(reasons)[:_REASONS_NAMED])
    )


def plan_stations(
    settings: StationSettings, period: PeriodSettings, climate: ClimateSettings, source: Source
) -> StationsPlan:
    assert settings.path and settings.annual_means
    stations, warnings = read_stations(settings.path)
    if settings.changes:
        stations = with_changes(stations, settings.changes)
    means = read_annual_means(settings.annual_means, stations)
    time = source.time
    years = split_years(time.seconds, time.step_seconds, time.calendar, climate.utc_offset_hours)
    choice = choose_years(years, {}, period, climate, "The source")
    comparisons, left_out = [], []
    for station, cells in zip(stations, _weights(source, stations), strict=True):
        found, reasons = _compare(station, cells, means, source, choice, settings.min_mean_speed)
        comparisons += [found] if found else []
        left_out += [
            LeftOut(station=station.name, year=y, reason=why) for y, why in reasons.items()
        ]
    listed = {station.name for station in stations}
    unlisted = "It has annual means, but is not in the station list."
    left_out += [
        LeftOut(station=name, year=None, reason=unlisted)
        for name in means.speeds
        if name not in listed
    ]
    require_enough([len(each.observed) for each in comparisons], left_out, settings)
    # A warning is stored in the manifest, which holds no absolute path.
    warnings = [warning.replace(settings.path, "The station list") for warning in warnings]
    used, coverage = {year.year: year for year in choice.used}, climate.min_coverage_percent
    return StationsPlan(
        settings, source, climate.sectors, coverage, comparisons, used, left_out, warnings
    )

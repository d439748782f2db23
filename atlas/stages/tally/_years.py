"""Which of a source's years an atlas uses."""

from collections.abc import Mapping
from typing import NamedTuple

from atlas._errors import InputError
from atlas._words import years_by_reason
from atlas.stages.tally._settings import ClimateSettings, PeriodSettings
from atlas.wind.climate._calendar import Year, needed_samples

_MOST_YEARS_NAMED = 6
_OUTSIDE, _ABSENT = "outside the period", "not in the source"


class YearChoice(NamedTuple):
    used: list[Year]
    left_out: dict[int, str]
    """With the reason."""

    @property
    def numbers(self) -> list[int]:
        return [year.year for year in self.used]

    @property
    def reasons(self) -> dict[str, str]:
        """``left_out`` as JSON."""
        return {str(year): reason for year, reason in self.left_out.items()}


def incomplete_years(left_out: Mapping[str, str]) -> set[int]:
    """Of the years that a manifest left out, those that were there in part."""
    return {int(year) for year, reason in left_out.items() if reason not in (_OUTSIDE, _ABSENT)}


def samples_to_count(year: Year, climate: ClimateSettings) -> int:
    """The fewest valid samples with which a cell's year is used."""
    percent = 0.0 if climate.allow_partial_years else climate.min_coverage_percent
    return needed_samples(year.expected, percent)


def _shortfall(year: Year, most_valid: int | None, climate: ClimateSettings) -> str | None:
    needed = samples_to_count(year, climate)
    # Rounded down, so that a year just short of the limit does not seem to reach it.
    present, valid = (1000 * n // year.expected / 10 for n in (year.steps, most_valid or 0))
    if year.steps < needed:
        return f"{present:g} % of its time steps are in the source"
    if most_valid is not None and most_valid < needed:
        return f"at most {valid:g} % of a cell's samples are valid"
    return None


def choose_years(
    years: list[Year],
    most_valid: Mapping[int, int],
    period: PeriodSettings,
    climate: ClimateSettings,
    name: str,
) -> YearChoice:
    """``most_valid`` is the best cell's count in each tallied year; ``name`` is the source's."""
    first, last = period.first_year or years[0].year, period.last_year or years[-1].year
    by_number = {year.year: year for year in years}
    used: list[Year] = []
    left_out = {}
    for number in range(max(last, years[-1].year), min(first, years[0].year) - 1, -1):
        year = by_number.get(number)
        if not first <= number <= last or len(used) == period.latest_years:
            if year:
                left_out[number] = _OUTSIDE
        elif not year:
            left_out[number] = _ABSENT
        elif reason := _shortfall(year, most_valid.get(number), climate):
            left_out[number] = reason
        else:
            used.append(year)
    left_out = dict(sorted(left_out.items()))
    if not used:
        reasons = "; ".join(years_by_reason(left_out)[:_MOST_YEARS_NAMED])
        raise InputError(
            f"{name} has no complete year to use ({reasons}). A year counts when "
            f"{climate.min_coverage_percent:g} % of its samples are valid. Add the missing data, "
            "check [period], lower [climate] min_coverage_percent, or pass --allow-partial-years "
            "to use what there is."
        )
    return YearChoice(used[::-1], left_out)

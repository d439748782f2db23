"""The report on a filled series."""

from collections.abc import Iterator

import numpy as np

from atlas._errors import warn
from atlas._units import DAY
from atlas.formats.text._dates import stamp_texts
from atlas.sites._measured import rounded
from atlas.sites.mcp._report_types import (
    Availability,
    Filling,
    Fit,
    LongTerm,
    McpReport,
    Moments,
    Month,
    Quantity,
    ReferenceFits,
    Regression,
    Verdicts,
)
from atlas.sites.mcp._result import FilledSeries
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.geometry._locate import wrapped
from atlas.wind.measured import _availability
from atlas.wind.measured._availability import RELIABLE_AVAILABILITY, Agreement
from atlas.wind.measured._mcp import GAP, MEASURED, MIN_PAIRS, SectorLines
from atlas.wind.measured._resample import best_lag, resampling

_WEAK_R2 = 0.5
_SHORT_OVERLAP_DAYS = 30
_YEAR_DAYS = 0.9 * 365
_TELLING_LAG_GAIN = 0.01
_NAMES: dict[Quantity, str] = {
    "speed": "speed",
    "direction": "direction",
    "std": "standard deviation",
}


def _agreement(result: FilledSeries, index: int, quantity: str) -> Agreement:
    true, predicted = result.target.trusted, result.predictions[index].wind
    return _availability.agreement(
        true.values(quantity), predicted.values(quantity), quantity == "direction"
    )


def _regression(figures: Agreement, quantity: str) -> Regression:
    line = Regression(r2=figures.r2, slope=figures.slope, offset=figures.offset)
    if quantity != "direction":
        line["slope_through_origin"] = figures.slope_through_origin
    return line


def _moments(values: np.ndarray) -> Moments:
    if not len(values):
        return {"mean": np.nan, "std": np.nan}
    return {"mean": float(values.mean()), "std": float(values.std())}


def _filling(result: FilledSeries, quantity: str) -> Filling:
    """The five formulas, over the target's own period."""
    campaign = result.target.campaign
    values, origin = result.wind.values(quantity)[campaign], result.origins[quantity][campaign]
    measured, filled = values[origin == MEASURED], values[origin > MEASURED]
    availability = len(measured) / (len(measured) + len(filled))
    # Each reference answers for the share that it filled; the formulas are linear in its figures.
    shares = np.bincount(origin[origin > MEASURED] - 1) if len(filled) else np.ones(1)
    used = np.flatnonzero(shares).tolist()
    figures = [_agreement(result, index, quantity) for index in used]
    mcp = Agreement(*np.average(figures, axis=0, weights=shares[used]).tolist())
    report: Filling = {
        "measured_count": len(measured),
        "filled_count": len(filled),
        "unfilled_count": int((origin == GAP).sum()),
        "availability_percent": 100.0 * availability,
        "mcp": _regression(mcp, quantity),
        "estimated": _regression(_availability.estimated_agreement(availability, mcp), quantity),
    }
    if quantity != "direction":
        mean, variance = _availability.combined_moments(measured, filled)
        report |= {"measured": _moments(measured), "filled": _moments(filled)}
        report |= {"mean": mean, "variance": variance, "std": variance**0.5}
    return report


def _shares(result: FilledSeries, rows: np.ndarray) -> Availability:
    origin = result.origins["speed"][rows]
    return {
        "system_percent": 100.0 * float(result.target.logged[rows].mean()),
        "post_processed_percent": 100.0 * float((origin == MEASURED).mean()),
        "after_filling_percent": 100.0 * float((origin != GAP).mean()),
    }


def _months(result: FilledSeries) -> list[Month]:
    rows = np.flatnonzero(result.target.campaign)
    months = result.wind.centres[rows].astype("datetime64[s]").astype("datetime64[M]")
    names, firsts = np.unique(months, return_index=True)
    return [
        {"month": str(name), "expected_count": len(own), **_shares(result, own)}
        for name, own in zip(names, np.split(rows, firsts[1:]), strict=True)
    ]


def _accuracy(quantity: str, filling: Filling | None) -> str:
    if filling is None:
        return _availability.UNKNOWN
    return _availability.accuracy_level(quantity, Agreement(**filling["estimated"]))


def _verdicts(fillings: dict[str, Filling], months: list[Month], overall: Availability) -> Verdicts:
    post_processed = min(month["post_processed_percent"] for month in months)
    system = min(month["system_percent"] for month in months)
    stage = _availability.reliability_stage
    return {
        "speed": _accuracy("speed", fillings["speed"]),
        "direction": _accuracy("direction", fillings.get("direction")),
        "post_processed_availability": stage(
            "post_processed", post_processed, overall["post_processed_percent"]
        ),
        "system_availability": stage("system", system, overall["system_percent"]),
    }


def _fit(result: FilledSeries, index: int, quantity: str, lines: SectorLines) -> Fit:
    fit: Fit = {
        "filled_count": int((result.origins[quantity] == index + 1).sum()),
        **_regression(_agreement(result, index, quantity), quantity),
        "sector_count": lines.pairs.tolist(),
    }
    if quantity == "direction":
        return {**fit, "sector_veer": rounded(wrapped(lines.offset))}
    return {**fit, "sector_slope": rounded(lines.slope), "sector_offset": rounded(lines.offset)}


def _reference(result: FilledSeries, index: int) -> ReferenceFits:
    reference, prediction = result.references[index], result.predictions[index]
    fits = {q: _fit(result, index, q, lines) for q, lines in prediction.fits.items() if lines}
    concurrent = np.isfinite(result.target.trusted.speed + prediction.wind.speed)
    lag, gain = best_lag(result.target.trusted, result.aligned[index])
    return {
        "name": reference.name,
        "columns": reference.columns,
        "step_seconds": reference.wind.step,
        "stamp": reference.stamp,
        "utc_offset_hours": reference.utc_offset,
        "shift_hours": (result.series.utc_offset or 0.0) - (reference.utc_offset or 0.0),
        "resampling": resampling(reference.wind, result.wind.starts, result.wind.step),
        "assumptions": reference.assumptions,
        "concurrent_count": int(concurrent.sum()),
        "best_lag_hours": lag / 3600,
        "best_lag_r2_gain": gain,
        "std_from": prediction.std_from,
        "speed": fits["speed"],
        "direction": fits.get("direction"),
        "std": fits.get("std"),
    }


def _long_term(result: FilledSeries) -> LongTerm:
    speed, known = result.wind.speed, np.isfinite(result.wind.speed)
    origin = result.origins["speed"]
    chief = result.predictions[np.bincount(origin[origin > MEASURED] - 1, minlength=1).argmax()]
    true, predicted = _availability.paired(result.target.trusted.speed, chief.wind.speed)
    first, last = stamp_texts(result.stamps[[0, -1]])
    return {
        "first": first,
        "last": last,
        "valid_count": int(known.sum()),
        "unfilled_count": int((~known).sum()),
        "measured_percent": 100.0 * float((origin[known] == MEASURED).mean()),
        "mean_speed": float(speed[known].mean()),
        "std_speed": float(speed[known].std()),
        "spread_ratio": float(predicted.std() / (true.std() or np.nan)),
    }


def _reference_doubts(each: ReferenceFits, report: McpReport) -> Iterator[str]:
    days = each["concurrent_count"] * report["step_seconds"] / DAY
    if days < (_YEAR_DAYS if report["long_term"] else _SHORT_OVERLAP_DAYS):
        yield f"It shares only {days:.3g} days with the target, so the fit misses seasons."
    if not each["speed"]["r2"] >= _WEAK_R2:
        yield f"It predicts the speed poorly: R2 is {each['speed']['r2']:.2f}."
    if each["best_lag_r2_gain"] >= _TELLING_LAG_GAIN:
        lag = each["best_lag_hours"]
        yield (
            f"Its speeds fit better {abs(lag):.3g} h {'later' if lag > 0 else 'earlier'}: R2 gains "
            f"{each['best_lag_r2_gain']:.3f}. Check --utc-offset and --stamp, and their "
            "--reference- forms."
        )
    counts = each["speed"]["sector_count"]
    if sparse := sum(count < MIN_PAIRS for count in counts):
        yield (
            f"{sparse} of {len(counts)} sectors have fewer than {MIN_PAIRS} pairs with a "
            "direction, and take the fit of all directions."
        )


def _doubts(result: FilledSeries, report: McpReport) -> Iterator[str]:
    yield from [*result.series.warnings, *result.target.warnings]
    for reference, each in zip(result.references, report["references"], strict=True):
        doubts = [*reference.warnings, *_reference_doubts(each, report)]
        yield from (f"Reference {reference.name}: {doubt}" for doubt in doubts)
    for quantity, name in _NAMES.items():
        if (figures := report[quantity]) is None:
            continue
        if figures["availability_percent"] < 100 * RELIABLE_AVAILABILITY:
            yield (
                f"Only {figures['availability_percent']:.1f} % of the {name} is measured. Below "
                f"{100 * RELIABLE_AVAILABILITY:g} % availability, the estimates are unreliable."
            )
        if figures["unfilled_count"]:
            yield f"Gaps in the {name} that no reference covers: {figures['unfilled_count']:,}."
    if report["long_term"] and report["method"] == "regression":
        yield (
            "Regression narrows the distribution: predicted speeds have "
            f"{100 * report['long_term']['spread_ratio']:.1f} % of the measured spread, which "
            "understates energy. To extend a record, --method variance-ratio keeps the spread."
        )


def _assumptions(result: FilledSeries) -> Iterator[str]:
    series = result.series
    yield from series.assumptions
    if result.wind.step != series.wind.step:
        yield f"The target is averaged to intervals of {result.wind.step / 60:g} minutes."
    if series.utc_offset is None:
        yield (
            "No time zone is stated, so all series are taken to keep the same time; --utc-offset "
            "and --reference-utc-offset change that."
        )


def mcp_report(result: FilledSeries, method: str, sectors: int, extend: bool) -> McpReport:
    campaign = np.flatnonzero(result.target.campaign)
    first, last = stamp_texts(result.stamps[campaign[[0, -1]]])
    fillings: dict[str, Filling] = {q: _filling(result, q) for q in result.quantities}
    months, availability = _months(result), _shares(result, campaign)
    report: McpReport = {
        "name": result.series.path,
        "columns": result.series.columns,
        "first": first,
        "last": last,
        "step_seconds": result.wind.step,
        "stamp": result.series.stamp,
        "utc_offset_hours": result.series.utc_offset,
        "method": method,
        "sector_centres": sector_centres(sectors).tolist(),
        "assumptions": list(_assumptions(result)),
        "stuck": result.target.stuck,
        "expected_count": len(campaign),
        "availability": availability,
        "speed": fillings["speed"],
        "direction": fillings.get("direction"),
        "std": fillings.get("std"),
        "months": months,
        "references": [_reference(result, index) for index in range(len(result.references))],
        "long_term": _long_term(result) if extend else None,
        "carbon_trust": _verdicts(fillings, months, availability),
        "warnings": [],
        "files": [],
    }
    report["warnings"] = warn([*_doubts(result, report)])
    return report

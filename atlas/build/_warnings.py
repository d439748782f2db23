"""What users are told of a job and its result: caveats go on every product, warnings do not."""

from atlas._words import counted, year_ranges
from atlas.build._plan import Plan
from atlas.store._manifest import HeightSummary

_MOST_NOTES_SHOWN = 5


def caveats(plan: Plan, partial_years: list[int], error_percent: float | None) -> dict[str, str]:
    """Each under a code by which it can be translated."""
    years, levels, found = plan.statistics.years, plan.tallies.spec.levels, {}
    if error_percent is None:
        found["no_simulation_error"] = (
            "Model error is left out: risk and P75 to P99 hold year-to-year variability only."
        )
    if len(years) == 1:
        found["single_year"] = "With one year, variability, risk and P75 to P99 are unknown."
    if partial_years:
        found["partial_years"] = (
            f"Partial years are used ({year_ranges(partial_years)}): "
            "a missing season biases every figure."
        )
    if high := [f"{level.height:g}" for level in levels if level.origin == "extrapolated"]:
        found["extrapolated"] = (
            f"The wind at {', '.join(high)} m is extrapolated beyond the source's levels."
        )
    if plan.reference:
        own = plan.tallies.choice().numbers
        found["long_term"] = (
            f"Figures are long-term values: {year_ranges(own)} corrected to "
            f"{year_ranges(years)} with a reference."
        )
    return found


def data_warnings(plan: Plan, heights: list[HeightSummary]) -> list[str]:
    notes = [note for tallies in plan.tally_plans for note in tallies.notes()]
    warnings = notes[:_MOST_NOTES_SHOWN]
    if len(notes) > len(warnings):
        warnings.append(f"{len(notes) - len(warnings):,} more such faults are in the year records.")
    cells = int(plan.tallies.region.inside.sum())
    for summary in heights:
        at = f"At {summary['height']:g} m"
        known = summary["mean_speed"]["cells"] if "mean_speed" in summary else 0
        if summary["implausible"]:
            warnings.append(
                f"{at}, {counted(summary['implausible'], 'sample')} had a speed or direction that "
                "no wind has, and counted as invalid."
            )
        if known < cells:
            lacks = (
                "complete year in both source and reference" if plan.reference else "complete year"
            )
            warnings.append(f"{at}, there is no {lacks} for {counted(cells - known, 'cell')}: NaN.")
        if summary["without_density"]:
            warnings.append(
                f"{at}, temperature or pressure is incomplete for "
                f"{counted(summary['without_density'], 'cell')}: power and energy are NaN."
            )
        by_year = zip(plan.tallies.choice().numbers, summary["cells_by_year"], strict=True)
        if short := [f"{y} for {counted(known - n, 'cell')}" for y, n in by_year if n < known]:
            warnings.append(f"{at}, too few valid samples leave out {', '.join(short)}.")
    return warnings


def job_warnings(plan: Plan) -> list[str]:
    """Settings that are allowed, and may not be what was meant."""
    job, warnings = plan.job, []
    for tallies in plan.tally_plans:
        warnings += tallies.source.describe()["warnings"]
        wanted, found = tallies.period.latest_years, len(tallies.choice().used)
        if wanted and found < wanted:
            warnings.append(f"latest_years is {wanted}, but {tallies.name} has only {found}.")
    error = job.variability.simulation_error_percent
    if error is not None and job.stations:
        warnings.append("[stations] gives the simulation error; that in [variability] is not used.")
    elif error and error < 0.5:
        warnings.append(f"simulation_error_percent is {error:g} %; write 6.4 % as 6.4, not 0.064.")
    hub = energy.describe()["hub_height"] if (energy := plan.statistics.energy) else None
    if hub and hub not in plan.tallies.heights:
        warnings.append(
            f"Energy is given with the hub at each height of the atlas. The turbine's own "
            f"{hub:g} m is not among them; [climate] hub_heights adds heights."
        )
    return warnings

"""What users are told of a job and its result: caveats go on every product, warnings do not."""

from atlas._description import north_doubt
from atlas._words import counted, year_ranges
from atlas.build._plan import Plan
from atlas.stages.statistics._plan import StatisticsPlan
from atlas.stages.tally._plan import TallyPlan
from atlas.store._manifest import HeightSummary, Validation
from atlas.wind.energy._budget import Budget

_MOST_NOTES_SHOWN = 5


def caveats(
    plan: Plan, partial_years: list[int], budget: Budget, validation: Validation | None
) -> dict[str, str]:
    """Each under a code by which it can be translated."""
    found = {}
    if budget.model is None and (budget.of_speed or budget.of_energy):
        found["no_model_part"] = "Model error is left out of risk and P75 to P99."
    elif budget.model is None:
        found["no_simulation_error"] = (
            "Model error is left out: risk and P75 to P99 hold year-to-year variability only."
        )
    if validation and "uncalibrated" in validation:
        found["calibrated"] = (
            f"The model's speeds are calibrated to {validation['station_count']} stations."
        )
    if plan.terrain and plan.terrain.uses_stability:
        found["stability"] = (
            "On the terrain, wind goes to other heights with the air's mean stability."
        )
    if plan.statistics:
        return found | _atlas_caveats(plan.statistics, partial_years)
    found["masts_alone"] = "The wind is that of the masts' own period, and no long-term mean."
    if plan.job.variability.interannual_percent is None:
        found.pop("no_simulation_error", None)
        found["no_variability"] = "Variability is not given, so risk and P75 to P99 are unknown."
    return found


def _atlas_caveats(plan: StatisticsPlan, partial_years: list[int]) -> dict[str, str]:
    years, levels, found = plan.years, plan.tallies.spec.levels, {}
    if len(years) == 1:
        found["single_year"] = "With one year, variability, risk and P75 to P99 are unknown."
    if doubt := north_doubt(plan.tallies.description.get("north_doubt_degrees", 0)):
        found["north_in_doubt"] = doubt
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
    if not plan.tallies.has_months:
        found["no_months"] = (
            "The source's hours are gone, and an earlier version's tallies stand in. So monthly "
            "energy, and months and years on the terrain, are left out."
        )
    return found


def data_warnings(plan: Plan, own: TallyPlan, heights: list[HeightSummary]) -> list[str]:
    notes = [note for tallies in plan.tally_plans for note in tallies.notes()]
    warnings = notes[:_MOST_NOTES_SHOWN]
    if len(notes) > len(warnings):
        warnings.append(f"{len(notes) - len(warnings):,} more such faults are in the year records.")
    cells = int(own.region.inside.sum())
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
        by_year = zip(own.choice().numbers, summary["cells_by_year"], strict=True)
        if short := [f"{y} for {counted(known - n, 'cell')}" for y, n in by_year if n < known]:
            warnings.append(f"{at}, too few valid samples leave out {', '.join(short)}.")
    return warnings


def job_warnings(plan: Plan) -> list[str]:
    """Settings that are allowed, and may not be what was meant."""
    job, warnings = plan.job, []
    for tallies in plan.tally_plans:
        warnings += tallies.description["warnings"]
        wanted, found = tallies.period.latest_years, len(tallies.choice().used)
        if wanted and found < wanted:
            warnings.append(f"latest_years is {wanted}, but {tallies.name} has only {found}.")
    error = job.variability.simulation_error_percent
    if error is not None and job.stations and job.stations.path:
        warnings.append("[stations] gives the simulation error; that in [variability] is not used.")
    elif error and error < 0.5:
        warnings.append(f"simulation_error_percent is {error:g} %; write 6.4 % as 6.4, not 0.064.")
    hub = plan.energy.describe()["hub_height"] if plan.energy else None
    if hub and plan.tallies and hub not in plan.tallies.heights:
        warnings.append(
            f"Energy is given with the hub at each height of the atlas. The turbine's own "
            f"{hub:g} m is not among them; [energy] hub_height adds it."
        )
    return warnings

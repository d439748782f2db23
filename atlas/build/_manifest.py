"""What a release says of itself: its identity, its sources, its caveats and its warnings."""

import datetime
from importlib import metadata
from typing import Any

import xxhash

from atlas._version import __version__
from atlas._words import counted, year_ranges
from atlas.build._plan import Plan
from atlas.job._file import record_job
from atlas.stages.statistics._energy import fixed_density
from atlas.stages.statistics._task import Model
from atlas.store._format import digest_of, versioned

_LIBRARIES = ("numpy", "numba", "zarr", "dask", "distributed")
_MOST_NOTES_SHOWN = 5


def simulation_error(plan: Plan, validation: dict[str, Any] | None) -> float | None:
    if validation:
        return validation["simulation_error_percent"]
    return plan.job.variability.simulation_error_percent


def make_model(plan: Plan, validation: dict[str, Any] | None) -> Model:
    job = plan.job
    return Model(
        plan.tallies.spec.levels,
        plan.tallies.choice().used,
        [year.year for year in plan.tally_sets[-1].choice().used],
        job.climate,
        simulation_error(plan, validation) or 0.0,
        None if job.air.from_source else fixed_density(job.air),
        plan.energy,
    )


def settings_digest(plan: Plan) -> str:
    """Changes with everything but the data that decides a release. Paths play no part."""
    job, region = plan.job, plan.tallies.region
    return digest_of(
        [
            __version__,
            [tallies.key for tallies in plan.tally_sets],
            [region.window, xxhash.xxh3_64_hexdigest(region.inside.tobytes())],
            [section.model_dump() for section in (job.climate, job.variability, job.air)],
            plan.tallies.source.time.step_seconds,
            plan.energy and plan.energy.describe(),
            plan.terrain and plan.terrain.identity,
            plan.stations,
            plan.products,
        ]
    )


def release_identity(plan: Plan, error_percent: float | None) -> str:
    """Equal for two builds exactly when they would give the same release."""
    data = [tallies.year_digests() for tallies in plan.tally_sets]
    return digest_of([settings_digest(plan), data, error_percent])


def _caveats(model: Model, manifest: dict[str, Any]) -> dict[str, str]:
    """What every product must say, under a code by which it can be translated."""
    years, caveats = manifest["years"], {}
    if manifest["simulation_error_percent"] is None:
        caveats["no_simulation_error"] = (
            "Model error is left out: risk and P75 to P99 hold year-to-year variability only."
        )
    if len(model.axis_years) == 1:
        caveats["single_year"] = "With one year, variability, risk and P75 to P99 are unknown."
    if years["partial"]:
        caveats["partial_years"] = (
            f"Partial years are used ({year_ranges(years['partial'])}): "
            "a missing season biases every figure."
        )
    if high := [f"{level.height:g}" for level in model.levels if level.origin == "extrapolated"]:
        caveats["extrapolated"] = (
            f"The wind at {', '.join(high)} m is extrapolated beyond the source's levels."
        )
    if manifest["reference"]:
        caveats["long_term"] = (
            f"Figures are long-term values: {year_ranges(years['used'])} corrected to "
            f"{year_ranges(model.axis_years)} with a reference."
        )
    return caveats


def _data_warnings(plan: Plan, model: Model, heights: list[dict[str, Any]]) -> list[str]:
    notes = [note for tallies in plan.tally_sets for note in tallies.notes()]
    warnings = notes[:_MOST_NOTES_SHOWN]
    if len(notes) > len(warnings):
        warnings.append(f"{len(notes) - len(warnings):,} more such faults are in the year records.")
    cells = int(plan.tallies.region.inside.sum())
    for summary in heights:
        at, known = f"At {summary['height']:g} m", summary.get("mean_speed", {}).get("cells", 0)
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
        by_year = zip(model.years, summary["cells_by_year"], strict=True)
        if short := [f"{y.year} for {counted(known - n, 'cell')}" for y, n in by_year if n < known]:
            warnings.append(f"{at}, too few valid samples leave out {', '.join(short)}.")
    return warnings


def job_warnings(plan: Plan) -> list[str]:
    """Settings that are allowed, and may not be what was meant."""
    job, warnings = plan.job, []
    for tallies in plan.tally_sets:
        warnings += tallies.source.describe()["warnings"]
        wanted, found = tallies.period.latest_years, len(tallies.choice().used)
        if wanted and found < wanted:
            warnings.append(f"latest_years is {wanted}, but {tallies.name} has only {found}.")
    error = job.variability.simulation_error_percent
    if error is not None and job.stations:
        warnings.append("[stations] gives the simulation error; that in [variability] is not used.")
    elif error and error < 0.5:
        warnings.append(f"simulation_error_percent is {error:g} %; write 6.4 % as 6.4, not 0.064.")
    hub = plan.energy.describe()["hub_height"] if plan.energy else None
    if hub and hub not in [level.height for level in plan.tallies.spec.levels]:
        warnings.append(
            f"Energy is given with the hub at each height of the atlas. The turbine's own "
            f"{hub:g} m is not among them; [climate] hub_heights adds heights."
        )
    return warnings


def make_manifest(
    plan: Plan, model: Model, heights: list[dict[str, Any]], validation: dict[str, Any] | None
) -> dict[str, Any]:
    """All of a manifest that is known once the statistics are."""
    tallies, axis = plan.tallies, plan.tallies.source.time
    used = [year.year for year in model.years]
    manifest = {
        "title": plan.job.publish.title,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "libraries": {name: metadata.version(name) for name in _LIBRARIES},
        "job": record_job(plan.job, plan.output.location),
        "settings_digest": settings_digest(plan),
        "source": tallies.source.describe(),
        "time": {"step_seconds": axis.step_seconds, "calendar": axis.calendar},
        "window": list(tallies.region.window),
        "cells": int(tallies.region.inside.sum()),
        "years": {
            "used": used,
            "left_out": {str(year): why for year, why in tallies.choice().left_out.items()},
            "partial": [
                y for i, y in enumerate(used) if any(h["partial_by_year"][i] for h in heights)
            ],
        },
        "tallies": [
            {
                "key": t.key,
                "settings": t.settings,
                "stamps": t.stamps(),
                "digests": t.year_digests(),
            }
            for t in plan.tally_sets
        ],
        "heights": heights,
        "simulation_error_percent": simulation_error(plan, validation),
        "air_density": model.density,
        "energy": plan.energy and plan.energy.describe(),
        "reference": plan.reference and plan.reference.describe(),
        "validation": validation,
        "warnings": _data_warnings(plan, model, heights),
    }
    return versioned({**manifest, "caveats": _caveats(model, manifest)})


def store_attrs(plan: Plan, manifest: dict[str, Any]) -> dict[str, Any]:
    """The attributes of atlas.zarr. They hold no time, so that equal builds give equal bytes."""
    climate, energy = plan.job.climate, manifest["energy"] or {}
    attrs = {
        "title": manifest["title"],
        "source": f"windatlas {__version__}",
        "comment": " ".join(manifest["caveats"].values()) or None,
        "source_years": year_ranges(manifest["years"]["used"]),
        "partial_years": year_ranges(manifest["years"]["partial"]),
        "time_step_seconds": manifest["time"]["step_seconds"],
        "utc_offset_hours": climate.utc_offset_hours,
        "cut_out_speed": climate.cut_out_speed,
        "simulation_error_percent": manifest["simulation_error_percent"],
        "air_density_from_source": int(plan.job.air.from_source),
        **{
            key: energy.get(key)
            for key in ("turbine", "rated_kw", "loss_percent", "hours_per_year")
        },
    }
    return versioned({key: value for key, value in attrs.items() if value is not None})

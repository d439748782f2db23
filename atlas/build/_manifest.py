"""What a release says of itself."""

import datetime
from importlib import metadata
from typing import Final

from atlas._version import __version__
from atlas._words import year_ranges
from atlas.build._plan import Plan
from atlas.build._warnings import caveats, data_warnings
from atlas.formats.text._safe import one_line
from atlas.job._file import record_job, recorded_path
from atlas.stages.statistics._energy import fixed_density
from atlas.store._format import versioned, versions
from atlas.store._manifest import AtlasRecord, HeightSummary, Manifest, Validation
from atlas.store._zarr import Attrs
from atlas.wind.energy._budget import Budget

_LIBRARIES = ("numpy", "numba", "zarr", "dask", "distributed")
_ENERGY_ATTRS: Final = ("turbine", "rated_kw", "loss_percent", "hours_per_year")


def simulation_error(plan: Plan, validation: Validation | None) -> float | None:
    if validation:
        return validation["simulation_error_percent"]
    return plan.job.variability.simulation_error_percent


def _atlas_record(plan: Plan, heights: list[HeightSummary]) -> AtlasRecord:
    tallies = plan.tallies
    used, left_out = (tallies.choice().numbers, tallies.choice().reasons) if tallies else ([], {})
    partial = [y for i, y in enumerate(used) if any(h["partial_by_year"][i] for h in heights)]
    return {
        "source": tallies.description if tallies else None,
        "time": tallies.time if tallies else None,
        "window": list(tallies.region.window) if tallies else [],
        "cells": int(tallies.region.inside.sum()) if tallies else 0,
        "years": {"used": used, "left_out": left_out, "partial": partial},
        "tallies": [
            {"key": t.key, "settings": t.settings, "stamps": t.stamps(), "digests": t.fingerprint}
            for t in plan.tally_plans
        ],
        "heights": heights,
        "reference": plan.reference.describe() if plan.reference else None,
    }


def make_manifest(
    plan: Plan,
    release_id: str,
    heights: list[HeightSummary],
    validation: Validation | None,
    budget: Budget,
) -> Manifest:
    """All that is known once the statistics are: ``changes``, ``terrain`` and ``files`` are not."""
    atlas = _atlas_record(plan, heights)
    return {
        "id": release_id,
        "identity": plan.identity(budget.model),
        **versions(),
        "title": plan.job.publish.title,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "libraries": {name: metadata.version(name) for name in _LIBRARIES},
        "job": record_job(plan.job, plan.output.location),
        "inputs": {
            recorded_path(plan.output.location, name): digest
            for name, digest in plan.inputs.digests.items()
        },
        "settings_digest": plan.settings_digest,
        **atlas,
        "simulation_error_percent": budget.model,
        "uncertainty_percent": budget._asdict(),
        "air_density": fixed_density(plan.job.air),
        "energy": plan.energy.describe() if plan.energy else None,
        "other_turbines": [one.describe() for one in plan.energy.each[1:]] if plan.energy else [],
        "validation": validation,
        "warnings": data_warnings(plan, plan.tallies, heights) if plan.tallies else [],
        "caveats": caveats(plan, atlas["years"]["partial"], budget, validation),
        "changes": None,
        "terrain": None,
        "files": {},
    }


def store_attrs(plan: Plan, manifest: Manifest) -> Attrs:
    """The attributes of its stores. They hold no time, so that equal builds give equal bytes."""
    climate, energy = plan.job.climate, manifest["energy"]
    attrs: dict[str, object] = {
        "title": manifest["title"],
        "source": f"windatlas {__version__}",
        "comment": " ".join(manifest["caveats"].values()) or None,
        "acknowledgment": one_line(plan.job.publish.web.credit) or None,
        "source_years": year_ranges(manifest["years"]["used"]),
        "partial_years": year_ranges(manifest["years"]["partial"]),
        "time_step_seconds": manifest["time"] and manifest["time"]["step_seconds"],
        "utc_offset_hours": climate.utc_offset_hours,
        "cut_out_speed": climate.cut_out_speed,
        "simulation_error_percent": manifest["simulation_error_percent"],
        "air_density_from_source": int(plan.job.air.from_source),
    }
    if energy:
        attrs |= {key: energy[key] for key in _ENERGY_ATTRS}
    if others := manifest["other_turbines"]:
        attrs["turbine_names"] = [
            f"{one['turbine']} ({one['hub_height']:g} m)" for one in [energy, *others] if one
        ]
    return versioned({key: value for key, value in attrs.items() if value is not None})

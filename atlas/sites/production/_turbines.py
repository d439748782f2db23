"""The turbines and the energy settings that a release was built with."""

import os
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.publish._hourly import output_folder
from atlas.sites.farm._options import LayoutOptions
from atlas.store._manifest import EnergySummary
from atlas.store._output import Release
from atlas.wind.energy._power_curve import PowerCurve, Turbine


def _turbine(record: EnergySummary) -> Turbine:
    curves = (
        PowerCurve(
            np.array(one["speeds"]),
            np.array(one["power_kw"]),
            None if one["thrust"] is None else np.array(one["thrust"]),
            one["density"],
            one["stationary_thrust"],
        )
        for one in record["curves"]
    )
    sizes = record["hub_height"] or np.nan, record.get("rotor_diameter") or np.nan
    return Turbine(record["turbine"], *sizes, tuple(curves))


def turbines_of(release: Release) -> list[Turbine]:
    if not (release.turbines and release.has_atlas):
        lack = (
            "has no turbine. Add [energy]" if release.has_atlas else "has no hours. Add a [source]"
        )
        raise InputError(f"Release {release.id} {lack} to the job, and build again.")
    return [*map(_turbine, release.turbines)]


@dataclass(frozen=True, kw_only=True)
class ReleaseLayoutOptions(LayoutOptions):
    """A layout's types name the release's turbines, whose files need not be there any more."""

    release: Release
    own: list[Turbine]

    @cached_property
    def given_turbines(self) -> dict[AnyPath, Turbine]:
        energy, folder = self.release.manifest["job"]["energy"], output_folder(self.release).url
        files = [
            one["power_curve"]
            for one in (energy, *energy.get("turbines", ()))
            if "power_curve" in one
        ]
        found: dict[AnyPath, Turbine] = {}
        for number, (file, turbine) in enumerate(zip(files, self.own, strict=True), 1):
            path = os.path.normpath(os.path.join(folder, file))
            found[f"{path} {number}" if path in found else path] = turbine
        return found

    @property
    def usual_turbine(self) -> AnyPath:
        return next(iter(self.given_turbines))

    def with_diameter(self, path: AnyPath, diameter: float) -> Turbine:
        if path not in self.given_turbines:
            return super().with_diameter(path, diameter)
        return replace(self.given_turbines[path], rotor_diameter=diameter)

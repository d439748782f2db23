"""What a farm calculation is asked to do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Datum
from atlas.formats.wasp._curve_rules import DENSITY_RANGE, LENGTH_RANGE
from atlas.formats.wasp._turbine import read_turbine
from atlas.sites._arguments import check_choice, check_datum, check_range
from atlas.sites._projection import Projection
from atlas.wind.energy._aep import DensityCorrection
from atlas.wind.energy._budget import Budget
from atlas.wind.energy._power_curve import Turbine


@dataclass(frozen=True, kw_only=True)
class LayoutOptions:
    """What reading a layout needs, checked."""

    crs: str | None
    hub_height: float | None
    rotor_diameter: float | None
    wake_decay: tuple[float, ...] | None
    power_curves: tuple[AnyPath, ...] = ()

    def __post_init__(self) -> None:
        check_range("--hub-height", self.hub_height, *LENGTH_RANGE, " m")
        check_range("--rotor-diameter", self.rotor_diameter, *LENGTH_RANGE, " m")
        for decay in self.wake_decay or ():
            check_range("--wake-decay", decay, 0.001, 0.5, "; 0.05 is usual at sea, 0.075 on land")

    @cached_property
    def projection(self) -> Projection | None:
        """None where no CRS is given, or it is "local": metres with no known place."""
        is_placed = self.crs and self.crs.lower() != "local"
        return Projection.of(self.crs or "", "--crs") if is_placed else None

    @cached_property
    def given_turbines(self) -> dict[AnyPath, Turbine]:
        """Those that a type may name, by their files."""
        return {path: self.turbine_in(path) for path in self.power_curves}

    @property
    def usual_turbine(self) -> AnyPath | None:
        """That of a row without a type."""
        return self.power_curves[0] if len(self.power_curves) == 1 else None

    def turbine_in(self, path: AnyPath) -> Turbine:
        """With only the file's own diameter, since ``--rotor-diameter`` may be another type's."""
        try:
            return read_turbine(path)
        except InputError:
            if not self.rotor_diameter:
                raise
        # Power without a unit needs a rotor to bear it out. Any other fault is raised again.
        return replace(read_turbine(path, self.rotor_diameter), rotor_diameter=math.nan)

    def with_diameter(self, path: AnyPath, diameter: float) -> Turbine:
        return read_turbine(path, diameter)


@dataclass(frozen=True, kw_only=True)
class FarmOptions(LayoutOptions):
    """The arguments of ``farm_energy``, checked."""

    layout: AnyPath | None
    resources: tuple[AnyPath, ...]
    atlas: AnyPath | None
    mast: AnyPath | None
    mast_position: tuple[float, float] | None
    dem: AnyPath | None
    flow: AnyPath | None
    roughness: float | AnyPath | None
    datum: Datum
    shear: float | None
    air_density: float | None
    density_correction: DensityCorrection
    availability: float
    losses_percent: float
    hours_per_year: float
    variability_percent: float | None
    simulation_error_percent: float | None
    model: str
    cell_size: int | None
    workers: int | None
    scheduler: str | None
    flow_cache: AnyPath | None
    canopy_height: float | AnyPath | None
    land_cover: AnyPath | None
    land_cover_table: AnyPath | None
    stability: str
    model_cell_size: float | None
    uncertainty_percent: Mapping[str, float]

    def __post_init__(self) -> None:
        self._check_inputs()
        super().__post_init__()
        check_datum(self.datum)
        check_choice("--model", self.model, ("linear", "rans"))
        check_range("--cell-size", self.cell_size, 1, 5000, " m")
        check_choice("--density-correction", self.density_correction, ("speed", "power", "none"))
        check_range("--shear", self.shear, 0, 1)
        check_range("--air-density", self.air_density, *DENSITY_RANGE, " kg/m3")
        check_range("--availability", self.availability, 0.01, 1, "; write 95 % as 0.95")
        check_range("--losses-percent", self.losses_percent, 0, 99)
        check_range("--hours-per-year", self.hours_per_year, 8640, 8784)
        check_range("--variability-percent", self.variability_percent, 0, 100)
        check_range("--simulation-error-percent", self.simulation_error_percent, 0, 100)
        check_choice("--stability", self.stability, ("standard", "neutral"))
        check_range("--model-cell-size", self.model_cell_size, 50, 500_000, " m")
        for part, percent in self.uncertainty_percent.items():
            check_choice("--uncertainty", part, Budget._fields[1:])
            check_range(f"--uncertainty {part}", percent, 0, 100, " %")

    def _check_inputs(self) -> None:
        winds = {"--resource": self.resources, "--atlas": self.atlas, "--mast": self.mast}
        given = [flag for flag, wind in winds.items() if wind]
        if len(given) != 1:
            raise InputError(
                f"{' and '.join(given) + ' each give' if given else 'Nothing gives'} the wind. "
                "Pass one of --resource (.rsf, .wrg, .mrg), --atlas and --mast (.tab, .mwt)."
            )
        if not self.layout and len(self.resources) != 1:
            raise InputError("Nothing says where the turbines stand. Pass --layout, or one .rsf.")
        if self.resources and self.has_terrain:
            raise InputError(
                "A resource file already holds the terrain. Leave out --dem and --flow."
            )
        for name, value in self.surface.items():
            if value is not None and not self.has_terrain:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} is part of the terrain. Pass --dem or --flow with it.")
        if self.roughness is not None and (self.land_cover or self.land_cover_table):
            raise InputError("--roughness and --land-cover each give the roughness. Pass one.")
        if self.model_cell_size and not (self.mast and self.has_terrain):
            raise InputError("--model-cell-size needs --mast, and --dem or --flow. Leave it out.")
        if self.model == "rans" and (self.flow or not self.dem):
            raise InputError("--model rans finds the flow over a DEM. Pass --dem, and no --flow.")
        if self.cell_size is not None and (self.model != "rans" or self.cell_size % 1):
            raise InputError("--cell-size is whole metres, for the mesh of --model rans alone.")
        if self.mast_position and not (self.mast and self.has_terrain):
            raise InputError("--mast-position needs --mast, and --dem or --flow. Leave it out.")
        if self.shear is not None and self.atlas and self.has_terrain:
            raise InputError("Over terrain, the atlas gives the profile. Leave out --shear.")

    @property
    def wind(self) -> str:
        """The atlas, mast or resource files that give it."""
        return str(self.atlas or self.mast or ", ".join(map(str, self.resources)))

    @property
    def surface(self) -> dict[str, float | AnyPath | None]:
        """What covers the ground, under the keys of a job's [terrain]."""
        keys = "roughness", "land_cover", "land_cover_table", "canopy_height"
        return {key: getattr(self, key) for key in keys}

    @property
    def has_terrain(self) -> bool:
        return bool(self.dem or self.flow)

    @property
    def net_share(self) -> float:
        return self.availability * (1.0 - self.losses_percent / 100.0)

    @property
    def inputs(self) -> list[AnyPath | None]:
        maps = (one for one in self.surface.values() if not isinstance(one, int | float))
        files = [self.layout, self.mast, self.dem, self.flow, *maps]
        return [*files, *self.power_curves, *self.resources]

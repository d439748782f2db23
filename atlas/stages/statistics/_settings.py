"""The job's [variability], [uncertainty], [air] and [energy] tables."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from atlas._settings import JobPath, OneOrMany, Section
from atlas.wind.energy._budget import Budget

MAX_TURBINES = 20
Percent = Annotated[float, Field(ge=0, lt=100)]


class VariabilitySettings(Section):
    simulation_error_percent: Percent | None = Field(
        default=None,
        description="The model's error in % of the mean. Default: left out, and said so.",
    )
    interannual_percent: Percent | None = Field(
        default=None, description="With no [source]: the deviation of annual means, in %."
    )


class UncertaintySettings(Section):
    """Standard deviations that join variability and the simulation error in P75 to P99."""

    measurement_percent: Percent | None = Field(
        default=None, description="Of the speed: the masts' or stations' own error."
    )
    flow_percent: Percent | None = Field(
        default=None, description="Of the speed: the flow over the terrain."
    )
    height_percent: Percent | None = Field(
        default=None, description="Of the speed: the way to hub height."
    )
    power_curve_percent: Percent | None = Field(
        default=None, description="Of the energy: the power curve."
    )
    losses_percent: Percent | None = Field(
        default=None, description="Of the energy: availability and other losses."
    )

    def budget(self, model: float | None) -> Budget:
        return Budget(model, **{key.removesuffix("_percent"): value for key, value in self})


class AirSettings(Section):
    density: float | None = Field(
        default=None, ge=0.5, le=2.0, description="In kg/m3. Default: 1.225."
    )
    temperature_c: float | None = Field(
        default=None,
        ge=-70,
        le=50,
        description="Mean temperature at the hub, in place of a density.",
    )
    pressure_hpa: float | None = Field(
        default=None, ge=400, le=1100, description="Mean pressure at the hub."
    )
    elevation: float | None = Field(
        default=None,
        ge=-500,
        le=7000,
        description="The hub's metres above sea level, in place of pressure.",
    )
    vapour_pressure_hpa: float | None = Field(
        default=None, ge=0, le=80, description="Mean vapour pressure. Default: dry air."
    )
    from_source: bool = Field(
        default=False,
        description="Take each cell's density from the source's temperature and pressure.",
    )

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        place = [self.pressure_hpa, self.elevation]
        weather = any(v is not None for v in [self.temperature_c, self.vapour_pressure_hpa, *place])
        if (self.density is not None) + weather + self.from_source > 1:
            raise ValueError("takes one of density, temperature_c and from_source; keep one")
        if weather and (self.temperature_c is None or place.count(None) != 1):
            raise ValueError("needs temperature_c with either pressure_hpa or elevation")
        return self


class TurbineSettings(Section):
    power_curve: JobPath | None = Field(
        default=None, description="A .pow or .wtg file, or a table (.csv, .xlsx)."
    )
    rotor_diameter: float | None = Field(
        default=None, ge=0.1, le=1000, description="In m, to check the unit of a table's power."
    )
    hub_height: float | None = Field(
        default=None, ge=2, le=500, description="In m; it joins the heights. Default: the file's."
    )
    name: str | None = Field(
        default=None, min_length=1, max_length=200, description="Default: the file's title."
    )

    @field_validator("power_curve", mode="before")
    @classmethod
    def _one_file(cls, value: object) -> object:
        if isinstance(value, list):
            raise ValueError("takes one file. Give each turbine an [[energy.turbines]] table")
        return value


class EnergySettings(TurbineSettings):
    turbines: Annotated[tuple[TurbineSettings, ...], OneOrMany] = Field(
        default=(), max_length=MAX_TURBINES, description="Turbines to compare, after any above."
    )
    availability: float = Field(
        default=1.0, gt=0, le=1, description="A share; 0.90 to 0.96 is usual."
    )
    losses_percent: Percent | dict[str, Percent] = Field(
        default=0.0,
        description="Other losses: one figure, or a table of named ones, which multiply.",
    )
    density_correction: Literal["speed", "power", "none"] = Field(
        default="speed",
        description='"speed" shifts the curve (IEC 61400-12-1), "power" scales it, or "none".',
    )
    hours_per_year: float = Field(default=8760.0, ge=8640, le=8784, description="WAsP uses 8766.")

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if not all(one.power_curve for one in self.every_turbine):
            raise ValueError("power_curve is missing. Give one for each turbine")
        return self

    @property
    def every_turbine(self) -> list[TurbineSettings]:
        is_one = any(getattr(self, key) for key in TurbineSettings.model_fields)
        return [self, *self.turbines] if is_one or not self.turbines else [*self.turbines]

    @property
    def net_share(self) -> float:
        losses = self.losses_percent
        each = losses.values() if isinstance(losses, dict) else [losses]
        return self.availability * math.prod(1.0 - loss / 100.0 for loss in each)

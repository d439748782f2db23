"""What a job file may say."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from atlas._settings import JobPath, OneOrMany, Section
from atlas.cluster._settings import ClusterSettings
from atlas.publish._settings import PublishSettings
from atlas.sources._settings import SourceSettings
from atlas.stages.stations._settings import StationSettings
from atlas.stages.terrain._settings import TerrainSettings

Percent = Annotated[float, Field(ge=0, lt=100)]


class OutputSettings(Section):
    path: JobPath = Field(description="A new or empty folder, an earlier output, or an s3:// URL.")
    keep_releases: int | None = Field(
        default=None, ge=1, description="After a build, keep only this many releases. Default: all."
    )


class RegionSettings(Section):
    bounding_box: tuple[float, float, float, float] | None = Field(
        default=None, description="[west, south, east, north] in degrees; it may cross 180."
    )
    mask: JobPath | None = Field(
        default=None,
        description="GeoJSON polygons, or a GeoTIFF, NetCDF or Zarr grid: 0.5 and up is inside.",
    )
    mask_variable: str | None = Field(
        default=None, description="Which variable, if the mask has several."
    )

    @field_validator("bounding_box")
    @classmethod
    def _box_on_earth(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-90 <= box[1] <= box[3] <= 90 and all(-180 <= x <= 360 for x in box[::2])):
            raise ValueError("must be [west, south, east, north] in degrees, south before north")
        return box


class PeriodSettings(Section):
    first_year: int | None = Field(
        default=None, ge=1, le=9999, description="The first year to use."
    )
    last_year: int | None = Field(default=None, ge=1, le=9999, description="The last year to use.")
    latest_years: int | None = Field(
        default=None, ge=1, description="Use the latest N complete years."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.latest_years and self.first_year:
            raise ValueError("has both latest_years and first_year; keep one")
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("has first_year after last_year; swap them")
        return self


class ClimateSettings(Section):
    hub_heights: Annotated[list[Annotated[float, Field(gt=0)]], OneOrMany] = Field(
        default=[],
        max_length=20,
        description="Further heights in metres, besides the source's own.",
    )
    sectors: int = Field(default=16, ge=4, le=72, multiple_of=4, description="Direction sectors.")
    cut_out_speed: float = Field(
        default=25.0,
        ge=5,
        le=50,
        description="In m/s, for the mean below cut-out. AEP uses the curve's own.",
    )
    utc_offset_hours: float = Field(
        default=0.0, ge=-12, le=14, description="Places the edges of years, months and hours."
    )
    min_coverage_percent: float = Field(
        default=95.0,
        gt=1,
        le=100,
        description="The valid share of samples with which a cell's year counts.",
    )
    allow_partial_years: bool = Field(
        default=False, description="Use incomplete years too, and mark the release as biased."
    )


class VariabilitySettings(Section):
    simulation_error_percent: Percent | None = Field(
        default=None,
        description="The model's error in % of the mean. Default: left out, and said so.",
    )


class AirSettings(Section):
    density: float | None = Field(
        default=None, ge=0.5, le=1.7, description="In kg/m3. Default: 1.225."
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


class EnergySettings(Section):
    power_curve: JobPath = Field(description="A .pow or .wtg file.")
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

    @property
    def net_share(self) -> float:
        losses = self.losses_percent
        each = losses.values() if isinstance(losses, dict) else [losses]
        return self.availability * math.prod(1.0 - loss / 100.0 for loss in each)


class ReferenceSettings(SourceSettings):
    period: PeriodSettings = Field(
        default_factory=PeriodSettings, description="The years of the long term."
    )


class Job(Section):
    source: SourceSettings = Field(description="The hourly wind.")
    output: OutputSettings = Field(description="Where tallies and releases go.")
    region: RegionSettings = Field(
        default_factory=RegionSettings, description="The cells to cover."
    )
    period: PeriodSettings = Field(
        default_factory=PeriodSettings, description="The years to use; all by default."
    )
    climate: ClimateSettings = Field(
        default_factory=ClimateSettings, description="How samples are counted."
    )
    variability: VariabilitySettings = Field(
        default_factory=VariabilitySettings, description="The risk figure."
    )
    air: AirSettings = Field(default_factory=AirSettings, description="Air density.")
    energy: EnergySettings | None = Field(
        default=None, description="The turbine, for AEP and P50 to P99."
    )
    reference: ReferenceSettings | None = Field(
        default=None,
        description="A long, coarse source that corrects a short one; keys as in [source].",
    )
    stations: StationSettings | None = Field(
        default=None, description="Observations that measure the simulation error."
    )
    terrain: TerrainSettings | None = Field(default=None, description="Fine grids on the terrain.")
    publish: PublishSettings = Field(default_factory=PublishSettings, description="The products.")
    cluster: ClusterSettings = Field(
        default_factory=ClusterSettings, description="Where the work runs."
    )

"""The job's [region], [period], [climate] and [reference] tables."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from atlas._settings import JobPath, OneOrMany, Section
from atlas.sources._settings import SourceSettings


class RegionSettings(Section):
    bounding_box: tuple[float, float, float, float] | None = Field(
        default=None, description="[west, south, east, north] in degrees; it may cross 180."
    )
    mask: JobPath | None = Field(
        default=None,
        description="Polygons, or a GeoTIFF, NetCDF or Zarr grid: 0.5 and up is inside.",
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


class ReferenceSettings(SourceSettings):
    period: PeriodSettings = Field(
        default_factory=PeriodSettings, description="The years of the long term."
    )

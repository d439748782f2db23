"""The job's [source] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from atlas._settings import JobPath, OneOrMany, Section

_Height = Annotated[float, Field(gt=0, le=5000)]
_Names = Annotated[list[str], OneOrMany, Field(min_length=1)]


class SourceSettings(Section):
    """Where the wind is. Every key after ``cube`` overrides what would be recognised."""

    path: Annotated[list[JobPath], OneOrMany] = Field(
        min_length=1, description="A Zarr store, file, folder, glob or URL, or a list of them."
    )
    heights: Annotated[list[_Height], OneOrMany, Field(min_length=1)] | None = Field(
        default=None,
        description="The source's levels to read, in metres above ground. Default: all.",
    )
    cube: JobPath | None = Field(
        default=None,
        description="A Zarr cube. A build first ingests new files into it, then reads it.",
    )
    lossless: bool = Field(
        default=False, description="Make a new cube of floats, instead of packing it at 0.01 m/s."
    )
    groups: _Names | None = Field(
        default=None,
        description="The groups to read, with those below them; '/' is the top. "
        "Default: the top if it has wind, else all.",
    )
    u: _Names | None = Field(
        default=None, description="The eastward wind's variable, or one a height."
    )
    v: _Names | None = Field(
        default=None, description="The northward wind's variable, or one a height."
    )
    speed: _Names | None = Field(
        default=None, description="The wind speed's variable, or one a height."
    )
    direction: _Names | None = Field(
        default=None, description="The wind direction's variable, or one a height."
    )
    height: _Height | None = Field(
        default=None, description="Metres above ground, for wind that has a single level."
    )
    units: str | None = Field(
        default=None, description="The unit of the wind: m/s, knots, km/h, mph, cm/s or ft/s."
    )
    direction_convention: Literal["from", "to", "mathematical"] | None = Field(
        default=None,
        description="'from' or 'to', clockwise from north; or 'mathematical', atan2(v, u).",
    )
    grid_relative: bool | None = Field(
        default=None, description="Whether the wind follows the grid's axes rather than true north."
    )
    crs: str | None = Field(
        default=None,
        description="The CRS of the x and y coordinates: an EPSG code, PROJ string or WKT.",
    )
    latitude: str | None = Field(default=None, description="The variable that holds latitudes.")
    longitude: str | None = Field(default=None, description="The variable that holds longitudes.")
    time: str | None = Field(default=None, description="The variable that holds the times.")
    time_units: str | None = Field(
        default=None, description="What times count, such as 'hours since 1996-01-05 00:00 +09:00'."
    )
    calendar: Literal["standard", "noleap", "all_leap", "360_day", "julian"] | None = Field(
        default=None, description="The calendar of the times."
    )
    step_minutes: int | None = Field(
        default=None,
        ge=1,
        le=720,
        description="Keep one time step in this many minutes; for mixed steps.",
    )
    overlap: Literal["equal", "earlier", "later"] = Field(
        default="equal",
        description="Where files share a time: they must be 'equal', or the file that begins "
        "'earlier' or 'later' wins.",
    )
    select: dict[str, Annotated[int, Field(ge=0)]] = Field(
        default_factory=dict,
        description="The position, from 0, to read along other dimensions, as in { member = 0 }.",
    )
    temperature: str | None = Field(
        default=None, description="The near-surface temperature's variable."
    )
    pressure: str | None = Field(default=None, description="The surface pressure's variable.")

    @model_validator(mode="after")
    def _names_come_in_pairs(self) -> Self:
        for first, second in (("u", "v"), ("speed", "direction"), ("latitude", "longitude")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"give both {first} and {second}, or neither")
        return self

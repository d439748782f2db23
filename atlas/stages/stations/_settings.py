"""The job's ``[stations]`` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from atlas._settings import JobPath, OneOrMany, Section


class StationSettings(Section):
    """Observations, which measure the simulation error, correct the atlas, or stand beside it."""

    path: JobPath | None = Field(
        None,
        description="The station list: name, lat, lon, height (of the anemometer, in metres above "
        "ground) and, if any, changes.",
    )
    annual_means: JobPath | None = Field(
        None,
        description="Observed annual mean speeds in m/s: a column for each station, a column for "
        "each year, or rows of station, year and speed.",
    )
    changes: JobPath | None = Field(
        None, description="Rows of station and date: each change of site or instrument."
    )
    min_mean_speed: float = Field(
        4.0, ge=0, le=30, description="Stations whose observed mean (m/s) is lower are left out."
    )
    calibrate: bool = Field(False, description="Correct the atlas's speeds to the stations.")
    climates: Annotated[tuple[JobPath, ...], OneOrMany] = Field(
        (), description="Measured climates for the maps: .tab, .omwc or .mwt, globs or folders."
    )
    datum: Literal["tokyo", "wgs84"] | None = Field(
        None, description="Of the positions in .mwt climates. Default: tokyo."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        compares = self.path or self.annual_means or self.changes or self.calibrate
        if (compares or not self.climates) and not (self.path and self.annual_means):
            raise ValueError("needs both path and annual_means, or only climates")
        return self

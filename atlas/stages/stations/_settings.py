"""The job's ``[stations]`` table."""

from pydantic import Field

from atlas._settings import JobPath, Section


class StationSettings(Section):
    """Observations against which the simulation error is measured."""

    path: JobPath = Field(
        description="The station list: name, lat, lon, height (of the anemometer, in metres above "
        "ground) and, if any, changes."
    )
    annual_means: JobPath = Field(
        description="Observed annual mean speeds in m/s: a column for each station, a column for "
        "each year, or rows of station, year and speed."
    )
    changes: JobPath | None = Field(
        None, description="Rows of station and date: each change of site or instrument."
    )
    min_mean_speed: float = Field(
        4.0, ge=0, le=30, description="Stations whose observed mean (m/s) is lower are left out."
    )

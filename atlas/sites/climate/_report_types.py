"""What ``site_climate`` returns."""

from typing import TypedDict

from atlas.sites._measured import Columns, Rejection, StuckPeriod


class Statistics(TypedDict):
    valid_count: int
    mean_speed: float
    weibull_scale: float
    weibull_shape: float
    energy_weibull_scale: float
    energy_weibull_shape: float
    power_density: float
    sector_frequency: list[float]
    sector_mean_speed: list[float]
    sector_weibull_scale: list[float]
    sector_weibull_shape: list[float]
    sector_energy_weibull_scale: list[float]
    sector_energy_weibull_shape: list[float]
    sector_power_density: list[float]
    frequency: list[list[float]]
    """% on (sector, bin)."""


class Year(Statistics):
    year: int


class Month(Statistics):
    month: int


class Hour(Statistics):
    hour: int


class Timing(TypedDict):
    """All None for rows without dates."""

    first: str | None
    last: str | None
    step_seconds: int | None
    stamp: str | None
    coverage_percent: float | None


class Intensities(TypedDict):
    """The speed's deviation over its mean, as a share."""

    count: list[int]
    mean: list[float]
    representative: list[float]


class Turbulence(TypedDict):
    column: str
    speeds: list[float]
    """The centres of bins of 1 m/s."""
    by_speed: Intensities
    by_sector: Intensities
    """From 3.5 m/s up."""
    by_sector_and_speed: list[Intensities]


class IecClass(TypedDict):
    """What the mean speed and the turbulence suggest. "S" is beyond the standard classes."""

    wind: str
    turbulence: str | None


class ClimateReport(Timing, Statistics):
    name: str
    lat: float | None
    lon: float | None
    height: float | None
    columns: Columns
    utc_offset_hours: float | None
    assumptions: list[str]
    warnings: list[str]
    rejected_count: int
    rejected: list[Rejection]
    stuck: list[StuckPeriod]
    calm_count: int
    highest_speed: float
    mean_of_monthly_means: float
    wind_axis_direction: float
    wind_axis_percent: float
    air_density: float
    sector_centres: list[float]
    speed_edges: list[float]
    turbulence: Turbulence | None
    iec_class: IecClass
    years: list[Year]
    months: list[Month]
    hours: list[Hour]
    files: list[str]

"""What ``fill_gaps`` returns."""

from typing import Literal, NotRequired, TypedDict

from atlas.formats.series._read import ColumnNames
from atlas.sites._measured import StuckPeriod

Quantity = Literal["speed", "direction", "std"]


class Series(TypedDict):
    """How the target or a reference was read."""

    name: str
    columns: ColumnNames
    step_seconds: int
    stamp: str
    utc_offset_hours: float | None
    assumptions: list[str]


class Regression(TypedDict):
    """Of true on predicted values."""

    r2: float
    slope: float
    offset: float
    slope_through_origin: NotRequired[float]
    """Not for directions."""


class Moments(TypedDict):
    mean: float
    std: float


class Filling(TypedDict):
    """One quantity over the target's own period. Directions have no moments."""

    measured_count: int
    filled_count: int
    unfilled_count: int
    availability_percent: float
    mcp: Regression
    estimated: Regression
    measured: NotRequired[Moments]
    filled: NotRequired[Moments]
    mean: NotRequired[float]
    variance: NotRequired[float]
    std: NotRequired[float]


class Availability(TypedDict):
    system_percent: float
    post_processed_percent: float
    after_filling_percent: float


class Month(Availability):
    month: str
    expected_count: int


class Fit(Regression):
    """Directions have a veer, and the other quantities a slope and an offset."""

    filled_count: int
    sector_count: list[int]
    sector_veer: NotRequired[list[float]]
    sector_slope: NotRequired[list[float]]
    sector_offset: NotRequired[list[float]]


class ReferenceFits(Series):
    shift_hours: float
    resampling: str
    concurrent_count: int
    best_lag_hours: float
    best_lag_r2_gain: float
    std_from: str
    speed: Fit
    direction: Fit | None
    std: Fit | None


class LongTerm(TypedDict):
    first: str
    last: str
    valid_count: int
    unfilled_count: int
    measured_percent: float
    mean_speed: float
    std_speed: float
    spread_ratio: float


class Verdicts(TypedDict):
    speed: str
    direction: str
    post_processed_availability: str
    system_availability: str


class McpReport(Series):
    first: str
    last: str
    method: str
    sector_centres: list[float]
    stuck: list[StuckPeriod]
    expected_count: int
    availability: Availability
    speed: Filling
    direction: Filling | None
    std: Filling | None
    months: list[Month]
    references: list[ReferenceFits]
    long_term: LongTerm | None
    carbon_trust: Verdicts
    warnings: list[str]
    files: list[str]

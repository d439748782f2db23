"""What a release's manifest and its products' index hold. Years that are keys are text."""

from typing import Any, Literal, NotRequired, TypedDict

from atlas._description import SourceDescription

JobRecord = dict[str, Any]
"""A job's tables, which only the job's own model can check."""


class Versioned(TypedDict):
    format_version: int
    windatlas_version: str


class Checksum(TypedDict):
    size: int
    sha256: str


class Years(TypedDict):
    used: list[int]
    left_out: dict[str, str]
    partial: list[int]


class TimeStep(TypedDict):
    step_seconds: int
    calendar: str


TallySettings = TypedDict(
    "TallySettings",
    {
        "role": str,
        "method": int,
        "mesh": str,
        "heights": list[list[float]],
        "sectors": int,
        "cut_out_speed": float,
        "utc_offset_hours": float,
        "air.from_source": bool,
        "tile_size": int | None,
    },
)


class TallySummary(TypedDict):
    key: str
    settings: TallySettings
    stamps: dict[str, str]
    digests: dict[str, str]


class Range(TypedDict):
    """Over the cells that have a value."""

    cells: NotRequired[int]
    mean: float
    min: float
    max: float


class HeightRanges(TypedDict, total=False):
    mean_speed: Range
    risk_std_percent: Range
    interannual_std_percent: Range
    aep: Range
    aep_p90: Range


class HeightSummary(HeightRanges):
    height: float
    origin: str
    cells_by_year: list[int]
    partial_by_year: list[int]
    without_density: int
    implausible: int


class CurveRecord(TypedDict):
    speeds: list[float]
    power_kw: list[float]
    thrust: list[float] | None
    density: float
    stationary_thrust: float


class EnergySummary(TypedDict):
    turbine: str
    rated_kw: float
    hub_height: float | None
    rotor_diameter: NotRequired[float | None]
    loss_percent: float
    availability: float
    losses_percent: float | dict[str, float]
    density_correction: Literal["speed", "power", "none"]
    hours_per_year: float
    curves: list[CurveRecord]


class ReferenceSummary(TypedDict):
    source: SourceDescription
    heights: list[float]
    years: list[int]
    years_left_out: dict[str, str]


class StationYear(TypedDict):
    year: int
    observed: float
    simulated: float
    error_percent: float


class StationSummary(TypedDict):
    name: str
    lat: float
    lon: float
    height: float
    height_origin: str
    last_change_year: int | None
    observed_long_term_mean: float
    observed_mean: float
    simulated_mean: float
    bias_percent: float
    std_percent: float | None
    years: list[StationYear]
    on_terrain: NotRequired[bool]
    """Whether the simulated means are after the terrain step."""
    leave_one_out_mean: NotRequired[float]
    """The simulated mean, calibrated by the other stations."""
    leave_one_out_bias_percent: NotRequired[float]


class LeftOut(TypedDict):
    station: str
    year: int | None
    """None for the whole station."""
    reason: str


class ErrorCounts(TypedDict):
    edges_percent: list[float]
    counts: list[int]
    normal_counts: list[float]


class Errors(TypedDict):
    simulation_error_percent: float
    bias_percent: float


class Validation(Errors):
    """If there is ``uncalibrated``, the errors and the histogram leave each station out in turn."""

    uncalibrated: NotRequired[Errors]
    station_count: int
    station_year_count: int
    min_mean_speed: float
    stations: list[StationSummary]
    left_out: list[LeftOut]
    histogram: ErrorCounts
    warnings: list[str]


class AreaHeight(HeightRanges):
    height: float


class MastSummary(TypedDict):
    name: str
    height: float
    mean_speed: float
    predicted_mean_speed: NotRequired[float]
    """From the area's other masts, if it has any."""
    error_percent: NotRequired[float]


class MeasuredClimate(TypedDict):
    name: str
    description: str
    file: str
    """Its copy, within the release."""
    lat: float
    lon: float
    height: float
    mean_speed: float
    sector_frequency: list[float]


class AreaSummary(TypedDict):
    name: str
    cells: int
    cell_size: int
    reference: str
    flow_model: str
    stability: NotRequired[str | dict[str, float]]
    masts: NotRequired[list[MastSummary]]
    heights: list[AreaHeight]
    max_ruggedness_percent: float | None
    max_residual_percent: float
    unconverged_movement: NotRequired[float]


class TerrainSummary(TypedDict):
    areas: list[AreaSummary]
    warnings: list[str]


class PotentialFigures(TypedDict):
    """An area is what is excluded, uncovered and available. Energy is a year's, after losses.

    None is unknown: all from ``available_km2`` on, if all that remains is uncovered.
    """

    area: str
    """Empty for the whole study."""
    area_km2: float
    excluded_km2: float
    uncovered_km2: float
    """No exclusion takes it, but no wind grid covers it."""
    available_km2: float | None
    on_terrain_km2: float | None
    """The part of that which a terrain grid covers."""
    capacity_mw: float | None
    aep_gwh: float | None
    aep_p90_gwh: float | None
    """Of a single year."""
    aep_p90_20_years_gwh: float | None
    mean_speed: float | None
    capacity_factor_percent: float | None
    variability_percent: float | None
    """The standard deviation of the area's annual energy."""


class PotentialSummary(TypedDict):
    capacity_density: float
    cell_size: int
    heights: list[float]
    """Of the mean speeds. They are several if the grids differ."""
    whole: PotentialFigures
    areas: list[PotentialFigures]
    warnings: list[str]


class YearChanges(TypedDict):
    years_added: list[int]
    years_removed: list[int]
    years_revised: list[int]


class Shift(TypedDict):
    before: float
    after: float
    percent: float | None


class HeightShifts(TypedDict):
    height: float
    mean_speed: NotRequired[Shift]
    aep: NotRequired[Shift]


class Changes(YearChanges):
    previous: str
    reference: YearChanges | None
    settings: list[str]
    inputs: NotRequired[list[str]]
    previous_version: NotRequired[str | None]
    """Of windatlas, if it was another."""
    shifts: list[HeightShifts]


class AtlasRecord(TypedDict):
    """A release of masts alone has no atlas.zarr, no source and no cells."""

    source: SourceDescription | None
    time: TimeStep | None
    window: list[int]
    cells: int
    years: Years
    tallies: list[TallySummary]
    heights: list[HeightSummary]
    reference: ReferenceSummary | None


class Manifest(Versioned, AtlasRecord):
    id: str
    identity: str
    title: str
    created: str
    libraries: dict[str, str]
    job: JobRecord
    inputs: NotRequired[dict[str, str]]
    """A digest of all that was read but hourly wind, by path or name. Not before 0.2."""
    settings_digest: str
    simulation_error_percent: float | None
    uncertainty_percent: NotRequired[dict[str, float | None]]
    """The parts of a ``Budget``. Not before 0.2."""
    air_density: float | None
    energy: EnergySummary | None
    other_turbines: NotRequired[list[EnergySummary]]
    validation: Validation | None
    climates: NotRequired[list[MeasuredClimate]]
    warnings: list[str]
    caveats: dict[str, str]
    changes: Changes | None
    terrain: TerrainSummary | None
    potential: NotRequired[PotentialSummary]
    files: dict[str, Checksum]


class Products(TypedDict):
    open: dict[str, str]
    """The files to look at first, by label."""
    warnings: list[str]


class ProductIndex(Versioned, Products):
    release: str
    files: dict[str, Checksum]

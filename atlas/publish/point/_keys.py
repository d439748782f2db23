"""What the report of one cell holds. None is an unknown value."""

from typing import Literal, NotRequired, TypedDict

_Values = list[float | None]


class Profile(TypedDict):
    height: list[float]
    mean_speed: _Values


class CellValues(TypedDict):
    """The cell's place, the store's axes, and its variables."""

    row: int
    column: int
    lat: float
    lon: float
    height: float
    height_origin: str
    orography: float | None
    profile: Profile
    units: dict[str, str]

    year: list[int]
    month: list[int]
    hour: list[int]
    sector: list[float]
    speed_bin: list[float]
    speed_class: list[float]
    horizon: NotRequired[list[int]]
    exceedance: NotRequired[list[int]]

    mean_speed: float
    highest_annual_mean: float | None
    lowest_annual_mean: float | None
    interannual_std_percent: float | None
    risk_std_percent: float | None
    annual_mean_speed: _Values
    annual_anomaly_percent: _Values
    annual_maximum_speed: _Values
    annual_coverage_percent: _Values
    monthly_mean_speed: _Values
    monthly_std_speed: _Values
    monthly_mean_speed_by_year: NotRequired[list[_Values]]
    hourly_mean_speed: _Values
    frequency: list[list[float]]
    class_frequency: list[_Values]
    sector_frequency: _Values
    sector_energy_percent: NotRequired[_Values]
    sector_mean_speed: _Values
    calm_percent: float | None
    prevailing_direction: float | None
    mean_speed_below_cut_out: float | None
    above_cut_out_percent: float | None
    extreme_speed_50_year: float | None
    weibull_scale: float | None
    weibull_shape: float | None
    sector_weibull_scale: _Values
    sector_weibull_shape: _Values
    energy_weibull_scale: float | None
    energy_weibull_shape: float | None
    sector_energy_weibull_scale: _Values
    sector_energy_weibull_shape: _Values
    shear_exponent: float | None
    air_density: float | None
    power_density: float | None
    aep: NotRequired[float | None]
    aep_gross: NotRequired[float | None]
    aep_loss: NotRequired[float | None]
    aep_p90: NotRequired[float | None]
    aep_exceedance: NotRequired[list[_Values]]
    aep_sensitivity: NotRequired[float | None]
    capacity_factor: NotRequired[float | None]
    utilisation_hours: NotRequired[float | None]
    monthly_aep: NotRequired[_Values]
    sector_aep_gross: NotRequired[_Values]
    annual_sector_run_percent: NotRequired[list[_Values]]
    monthly_frequency: NotRequired[list[_Values]]
    monthly_sector_frequency: NotRequired[list[_Values]]
    monthly_sector_mean_speed: NotRequired[list[_Values]]
    monthly_sector_std_speed: NotRequired[list[_Values]]
    long_term_factor: NotRequired[float | None]
    calibration_factor: NotRequired[float | None]
    turbine_number: NotRequired[list[int]]
    turbine_aep: NotRequired[_Values]
    turbine_aep_p90: NotRequired[_Values]
    turbine_aep_sensitivity: NotRequired[_Values]
    turbine_capacity_factor: NotRequired[_Values]
    best_turbine: NotRequired[float | None]
    best_capacity_factor: NotRequired[float | None]


class TerrainValues(TypedDict, total=False):
    """The finest terrain cell at the place. It has its store's other axes and variables too."""

    area: str
    cell_size: int
    reference: str
    flow_model: str
    warnings: list[str]
    lat: float
    lon: float
    height: float
    profile: Profile
    units: dict[str, str]
    year: list[int]
    sector: list[float]
    horizon: list[int]
    exceedance: list[int]
    mean_speed: float
    interannual_std_percent: float | None
    annual_mean_speed: _Values
    monthly_mean_speed: _Values
    monthly_aep: _Values
    sector_frequency: _Values
    sector_energy_percent: _Values
    sector_weibull_scale: _Values
    sector_weibull_shape: _Values
    weibull_scale: float | None
    weibull_shape: float | None
    aep_exceedance: list[_Values]


class ScaledSeries(TypedDict):
    year: int
    factor: float
    steps: int
    valid_count: int


class PointReport(CellValues):
    """The keys of ``CellValues`` and ``distance_km`` are absent if the atlas has no such cell."""

    terrain: NotRequired[TerrainValues]
    leads: Literal["terrain", "atlas"]
    """The finest of the two cells that has the height asked for."""
    uncertainty_percent: dict[str, float | None]
    title: str
    release: str
    distance_km: float
    time_step_seconds: int | None
    utc_offset_hours: float
    cut_out_speed: float
    simulation_error_percent: float | None
    turbine: str | None
    rated_kw: float | None
    turbine_names: list[str] | None
    """If the job compares several."""
    caveats: dict[str, str]
    warnings: list[str]
    hourly: ScaledSeries | None
    files: list[str]

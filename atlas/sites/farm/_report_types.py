"""What ``farm_energy`` returns."""

from typing import NotRequired, TypedDict


class Exceedance(TypedDict):
    """Net GWh a year, as the mean of so many years."""

    years: int
    p50_gwh: float
    p75_gwh: float
    p90_gwh: float
    p99_gwh: float


class Breakdown(TypedDict):
    gross_gwh: list[float]
    net_gwh: list[float]


class BySector(Breakdown):
    direction: list[float]


class BySpeed(Breakdown):
    lower: list[float]
    upper: list[float]


class ByMonth(Breakdown):
    month: list[int]


class ByHour(Breakdown):
    hour: list[int]


class Energy(TypedDict):
    """Of one turbine, or of all."""

    gross_gwh: float
    net_gwh: float
    wake_loss_percent: float
    after_wakes_gwh: float
    capacity_factor_percent: float
    utilisation_hours: float
    rated_kw: float
    exceedance: list[Exceedance]
    by_sector: BySector
    by_speed: BySpeed
    by_month: NotRequired[ByMonth]
    by_hour: NotRequired[ByHour]


class TurbineEnergy(Energy):
    name: str
    type: str
    x: float
    y: float
    lat: float
    lon: float
    elevation: float
    hub_height: float
    rotor_diameter: float
    air_density: float
    mean_speed: float
    sensitivity: float
    turbulence_intensity: NotRequired[float]
    """In %, without wakes. Like ``inclination`` (degrees), only from a flow that gives it."""
    inclination: NotRequired[float]


class FarmSettings(TypedDict):
    wind: str
    north: str
    wake_decay: list[float] | None
    air_density: float
    density_correction: str
    availability: float
    losses_percent: float
    hours_per_year: float
    variability_percent: float
    simulation_error_percent: float
    uncertainty_percent: dict[str, float | None]
    """Each part of P75 to P99 besides variability; None if it was not given."""


class FarmEnergy(Energy):
    """What a ``.json`` output holds."""

    settings: FarmSettings
    notes: list[str]
    turbines: list[TurbineEnergy]


class FarmReport(FarmEnergy):
    files: list[str]

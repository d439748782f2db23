"""What atlas.zarr holds. Every variable is float32 on (height, its own dimensions, y, x)."""

from typing import NamedTuple

HEIGHT_ORIGINS = ("source", "interpolated", "extrapolated")


class Variable(NamedTuple):
    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    standard_name: str | None = None

    @property
    def attrs(self) -> dict[str, str]:
        named = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"units": self.units, "long_name": self.long_name, **named}


_SPEED, _PERCENT, _ENERGY = "m s-1", "%", "MWh year-1"
_YEAR, _MONTH, _SECTOR = ("year",), ("month",), ("sector",)

CLIMATE_VARIABLES = {
    "mean_speed": Variable(_SPEED, "mean of the annual mean speeds", (), "wind_speed"),
    "highest_annual_mean": Variable(_SPEED, "mean speed of the windiest year"),
    "lowest_annual_mean": Variable(_SPEED, "mean speed of the calmest year"),
    "interannual_std_percent": Variable(_PERCENT, "standard deviation of annual mean speeds"),
    "risk_std_percent": Variable(_PERCENT, "variability combined with simulation error"),
    "annual_mean_speed": Variable(_SPEED, "annual mean speed", _YEAR),
    "annual_anomaly_percent": Variable(_PERCENT, "annual mean speed against the mean", _YEAR),
    "annual_maximum_speed": Variable(_SPEED, "highest speed of the year", _YEAR),
    "annual_coverage_percent": Variable(_PERCENT, "valid share of the expected samples", _YEAR),
    "monthly_mean_speed": Variable(_SPEED, "mean speed by month", _MONTH),
    "monthly_std_speed": Variable(_SPEED, "standard deviation of a month's mean by year", _MONTH),
    "monthly_mean_speed_by_year": Variable(_SPEED, "mean speed of each month", _YEAR + _MONTH),
    "hourly_mean_speed": Variable(_SPEED, "mean speed by hour of day", ("hour",)),
    "frequency": Variable(_PERCENT, "share of all valid samples", ("sector", "speed_bin")),
    "class_frequency": Variable(_PERCENT, "share of samples not calm", ("sector", "speed_class")),
    "sector_frequency": Variable(_PERCENT, "share of all valid samples by sector", _SECTOR),
    "sector_energy_percent": Variable(_PERCENT, "share of the wind's energy by sector", _SECTOR),
    "sector_mean_speed": Variable(_SPEED, "mean speed by sector, without calms", _SECTOR),
    "calm_percent": Variable(_PERCENT, "share of samples below 0.3 m/s"),
    "prevailing_direction": Variable(
        "degree", "most frequent sector from 5.5 m/s up", (), "wind_from_direction"
    ),
    "mean_speed_below_cut_out": Variable(_SPEED, "mean of the speeds below cut-out"),
    "above_cut_out_percent": Variable(_PERCENT, "share of samples from cut-out up"),
    "extreme_speed_50_year": Variable(
        _SPEED, "50-year speed at the model's time step and resolution; not a design value"
    ),
    "weibull_scale": Variable(_SPEED, "Weibull scale, moment fit"),
    "weibull_shape": Variable("1", "Weibull shape, moment fit"),
    "sector_weibull_scale": Variable(_SPEED, "Weibull scale by sector, moment fit", _SECTOR),
    "sector_weibull_shape": Variable("1", "Weibull shape by sector, moment fit", _SECTOR),
    "energy_weibull_scale": Variable(_SPEED, "Weibull scale, energy fit"),
    "energy_weibull_shape": Variable("1", "Weibull shape, energy fit"),
    "sector_energy_weibull_scale": Variable(_SPEED, "Weibull scale by sector, energy fit", _SECTOR),
    "sector_energy_weibull_shape": Variable("1", "Weibull shape by sector, energy fit", _SECTOR),
    "shear_exponent": Variable("1", "power-law exponent over the source's levels"),
    "air_density": Variable("kg m-3", "air density", (), "air_density"),
    "power_density": Variable("W m-2", "mean wind power density"),
}

ENERGY_VARIABLES = {
    "aep": Variable(_ENERGY, "annual energy production after losses (P50)"),
    "aep_gross": Variable(_ENERGY, "annual energy production before losses"),
    "aep_loss": Variable(_ENERGY, "annual energy lost to availability and other losses"),
    "aep_p90": Variable(_ENERGY, "energy exceeded in nine of ten single years"),
    "aep_exceedance": Variable(
        _ENERGY, "mean annual energy exceeded with a probability", ("horizon", "exceedance")
    ),
    "aep_sensitivity": Variable("1", "relative change of energy for a relative change of speed"),
    "capacity_factor": Variable(_PERCENT, "capacity factor after losses"),
    "utilisation_hours": Variable("h year-1", "full-load hours after losses"),
}

_TURBINE = ("turbine_number",)
TURBINE_VARIABLES = {
    "turbine_aep": Variable(_ENERGY, "each turbine's aep, at its own hub", _TURBINE),
    "turbine_aep_p90": Variable(_ENERGY, "each turbine's aep_p90, at its own hub", _TURBINE),
    "turbine_aep_sensitivity": Variable("1", "each turbine's aep_sensitivity", _TURBINE),
    "turbine_capacity_factor": Variable(_PERCENT, "each turbine's, at its own hub", _TURBINE),
    "best_turbine": Variable("1", "number of the turbine with the highest capacity factor"),
    "best_capacity_factor": Variable(_PERCENT, "capacity factor of the best turbine"),
}
"""Of a job with several turbines. They are the same at every height."""

_BY_MONTH = _MONTH + _SECTOR
PERIOD_VARIABLES = {
    "annual_sector_run_percent": Variable(
        _PERCENT, "share of a year's summed speeds by sector", _YEAR + _SECTOR
    ),
    "monthly_frequency": Variable(_PERCENT, "share of a month's samples", ("month", "speed_bin")),
    "monthly_sector_frequency": Variable(_PERCENT, "share of a month's samples", _BY_MONTH),
    "monthly_sector_mean_speed": Variable(_SPEED, "mean speed with calms", _BY_MONTH),
    "monthly_sector_std_speed": Variable(_SPEED, "standard deviation of the samples", _BY_MONTH),
}
"""What carries years and months onto the terrain."""
BULKY_VARIABLES = ("monthly_mean_speed_by_year", *PERIOD_VARIABLES)
"""They hold most of an atlas's bytes, and few people want them for every cell."""
MONTHLY_ENERGY_VARIABLES = {
    "monthly_aep": Variable("MWh", "energy after losses in a month of an average year", _MONTH)
}
SECTOR_AEP_VARIABLES = {"sector_aep_gross": Variable(_ENERGY, "share of aep_gross", _SECTOR)}
LONG_TERM_VARIABLES = {"long_term_factor": Variable("1", "factor applied to the source's speeds")}
CALIBRATION_VARIABLES = {"calibration_factor": Variable("1", "factor that the stations ask for")}

VARIABLES = CLIMATE_VARIABLES | PERIOD_VARIABLES | ENERGY_VARIABLES | MONTHLY_ENERGY_VARIABLES
VARIABLES |= SECTOR_AEP_VARIABLES | LONG_TERM_VARIABLES | CALIBRATION_VARIABLES | TURBINE_VARIABLES

AXIS_ATTRS: dict[str, dict[str, str]] = {
    "height": {
        "standard_name": "height",
        "long_name": "height above ground",
        "units": "m",
        "positive": "up",
        "axis": "Z",
    },
    "year": {"long_name": "calendar year"},
    "month": {"long_name": "month of the year"},
    "hour": {"long_name": "hour of the day, at the atlas's UTC offset"},
    "sector": {"long_name": "centre of the sector that the wind comes from", "units": "degree"},
    "speed_bin": {"long_name": "lower edge of a 1 m/s bin; the last is open", "units": _SPEED},
    "speed_class": {"long_name": "lower edge of a speed class; the last is open", "units": _SPEED},
    "horizon": {"long_name": "number of years over which energy is averaged"},
    "exceedance": {"long_name": "probability of exceedance", "units": _PERCENT},
    "turbine_number": {"long_name": "place of a turbine in the job, and in turbine_names"},
}

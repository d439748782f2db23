"""Requests for hourly ERA5 on single levels, and the files that they give."""

import calendar
import datetime
from typing import Literal, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.formats.gis._dataset import open_dataset
from atlas.stages.fetch._settings import FetchSettings
from atlas.wind.geometry._grid import Bounds
from atlas.wind.geometry._locate import wrapped

DATASET = "reanalysis-era5-single-levels"
FOLDER = "era5"
CREDIT = "Contains modified Copernicus Climate Change Service information (ERA5)."
# A request may cost 121,000, and a field in NetCDF costs 6: a month of these is 26,784.
_HOURLY = {
    "u10": "10m_u_component_of_wind",
    "v10": "10m_v_component_of_wind",
    "u100": "100m_u_component_of_wind",
    "v100": "100m_v_component_of_wind",
    "t2m": "2m_temperature",
    "sp": "surface_pressure",
}
_PUBLISHED_AFTER = datetime.timedelta(days=6)
_FINAL_AFTER = datetime.timedelta(days=60)
"""At the earliest. It may take a month more."""
_BYTES_A_VALUE, _BYTES_A_FILE = 2.5, 100_000

Condition = Literal["final", "preliminary", "unusable"]


class Order(NamedTuple):
    """One request, and so one file."""

    name: str
    area: Bounds
    variables: dict[str, str]
    """By the name in the file, the name in a request."""
    last_day: datetime.date
    hours_a_day: int = 24

    @property
    def hours(self) -> int:
        return self.last_day.day * self.hours_a_day

    def request(self) -> dict[str, object]:
        west, south, east, north = self.area
        return {
            "product_type": ["reanalysis"],
            "variable": list(self.variables.values()),
            "year": [str(self.last_day.year)],
            "month": [f"{self.last_day.month:02}"],
            "day": [f"{day + 1:02}" for day in range(self.last_day.day)],
            "time": [f"{hour:02}:00" for hour in range(self.hours_a_day)],
            "area": [north, west, south, east],
            "data_format": "netcdf",
            "download_format": "unarchived",
        }

    def likely_bytes(self, cells: int) -> int:
        return round(_BYTES_A_VALUE * cells * self.hours * len(self.variables)) + _BYTES_A_FILE

    def may_be_final(self, today: datetime.date) -> bool:
        return today > self.last_day + _FINAL_AFTER

    def condition_of(self, path: str) -> Condition:
        """Unusable, unless the file holds every variable, for every hour, over the whole area."""
        try:
            with open_dataset(path) as found:
                lat, lon = found["latitude"].values, found["longitude"].values
                edges = np.array([lon[0], lat.min(), lon[-1], lat.max()])
                is_whole = all(
                    found[name].size == self.hours * lat.size * lon.size for name in self.variables
                )
                versions = found["expver"].values.astype(int) if "expver" in found else 1
        except (OSError, LookupError, ValueError, InputError):
            return "unusable"
        if not is_whole or np.abs(wrapped(edges - self.area)).max() > 0.01:
            return "unusable"
        return "final" if np.all(versions == 1) else "preliminary"


def orders(settings: FetchSettings, today: datetime.date) -> list[Order]:
    """The model's own elevation, then each whole month that has been published."""
    ends = (
        datetime.date(year, month, calendar.monthrange(year, month)[1])
        for year in settings.years
        for month in range(1, 13)
        if year <= today.year
    )
    months = [
        Order(f"{FOLDER}/{end:%Y-%m}.nc", settings.area, _HOURLY, end)
        for end in ends
        if today > end + _PUBLISHED_AFTER
    ]
    if not months:
        raise InputError("No whole month of those years is published yet. Give earlier --years.")
    # It never changes, so any day that is long final will do.
    ground = {"z": "geopotential"}, datetime.date(2000, 1, 1)
    return [Order(f"{FOLDER}/orography.nc", settings.area, *ground, hours_a_day=1), *months]

"""A solved farm, and the sums that its report and its files share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atlas._errors import InputError
from atlas.sites.farm._hubs import Hubs
from atlas.sites.farm._layout import check_spacing
from atlas.sites.farm._options import FarmOptions
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.climate._table import MONTH_DAYS, Period
from atlas.wind.energy._aep import curve_at_density
from atlas.wind.energy._farm_yield import FarmYield, farm_yield
from atlas.wind.energy._wakes import Rotors

_PERIOD_SHARES = {"month": MONTH_DAYS / MONTH_DAYS.sum(), "hour": np.full(24, 1 / 24)}


@dataclass(frozen=True, eq=False)
class Farm:
    options: FarmOptions
    hubs: Hubs
    air_density: np.ndarray
    power: FarmYield

    @classmethod
    def solve(cls, options: FarmOptions, hubs: Hubs) -> "Farm":
        turbines, decay, sectors = hubs.layout.turbines, options.wake_decay, hubs.tables[0].sectors
        check_spacing(hubs.layout, hubs.metres, hubs.heights)
        if decay is not None and len(decay) not in (1, sectors):
            raise InputError(
                f"--wake-decay has {len(decay)} values, and the climate has {sectors} sectors. "
                "Give one value, or one for each sector from north."
            )
        own = np.nan_to_num(hubs.air_density, nan=STANDARD_DENSITY)
        densities = np.broadcast_to(options.air_density or own, len(turbines))
        cases = list(zip(turbines, densities.tolist(), strict=True))
        curves = {case: curve_at_density(*case, options.density_correction) for case in set(cases)}
        diameters = np.array([turbine.rotor_diameter for turbine in turbines])
        x, y = hubs.metres
        rotors = Rotors(x, y, hubs.heights, diameters, [curves[case] for case in cases])
        return cls(options, hubs, densities, farm_yield(rotors, hubs.tables, decay))

    @cached_property
    def rated_kw(self) -> np.ndarray:
        return np.array([turbine.rated_kw for turbine in self.hubs.layout.turbines])

    @property
    def periods(self) -> list[Period]:
        return list(self.hubs.tables[0].blocks)

    def energy(self, period: Period | None = None, which: slice = slice(None)) -> np.ndarray:
        """Gross and waked GWh on (2, turbine, sector, bin), if the period lasted all year."""
        return self.power.mean_kw(period, which) * (self.options.hours_per_year / 1e6)

    @cached_property
    def annual(self) -> np.ndarray:
        """Gross and waked GWh on (2, turbine)."""
        return self.energy().sum(axis=(2, 3))

    def by_calendar(self, kind: str) -> np.ndarray:
        """Gross and waked GWh in each month or hour, on (2, turbine, period); NaN with no data."""
        shares = _PERIOD_SHARES[kind]
        parts = np.full((*self.annual.shape, len(shares)), np.nan)
        for index, share in enumerate(shares):
            period = (kind, index + 1)
            if period in self.periods and self.hubs.tables[0].blocks[period].probability.any():
                parts[..., index] = share * self.energy(period).sum(axis=(2, 3))
        return parts

    @cached_property
    def speed_groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The first bin of each reported group, and their edges: 1 m/s where they can be."""
        edges = self.power.edges
        whole = np.flatnonzero(np.abs(edges - np.rint(edges)) < 1e-9)
        kept = whole if len(whole) == edges[-1] + 1 else np.arange(len(edges))
        return kept[:-1], edges[kept]

    def grouped(self, by_bin: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_bin, self.speed_groups[0], axis=-1)

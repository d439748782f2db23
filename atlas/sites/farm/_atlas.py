"""An atlas's statistics at a farm's hubs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from atlas.sites.farm._hubs import SAME_HEIGHT
from atlas.sites.farm._layout import Layout
from atlas.store._open import mesh_of
from atlas.wind.climate._months import month_table
from atlas.wind.climate._profile import MAX_EXTRAPOLATION
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._table import ClimateTable, Period
from atlas.wind.climate._weibull import weibull_moment
from atlas.wind.climate._within_bins import ENERGY_EDGES, atlas_table, rebinned
from atlas.wind.flow._transfer import Climates, scaled
from atlas.wind.geometry._locate import corners

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class AtlasAtHubs:
    """Bilinear between the cells around each turbine, as far as they have values."""

    layout: Layout
    heights: np.ndarray
    cells: "xr.Dataset"
    """The distinct cells that are needed, on "cell"."""
    which: np.ndarray
    weights: np.ndarray
    """Like ``which``, on (turbine, corner)."""

    @classmethod
    def of(
        cls, atlas: "xr.Dataset", layout: Layout, degrees: np.ndarray | None, heights: np.ndarray
    ) -> "AtlasAtHubs":
        mesh, degrees = mesh_of(atlas), layout.require_degrees(degrees)
        around = corners(mesh, *degrees)
        if (outside := np.isnan(around.weights).any(axis=1)).any():
            index = int(outside.argmax())
            raise layout.error(
                index,
                f"at latitude {degrees[0, index]:.4f}, longitude {degrees[1, index]:.4f} is off "
                f"the grid of the atlas (latitude {mesh.lat.min():.2f} to {mesh.lat.max():.2f}, "
                f"longitude {mesh.lon.min():.2f} to {mesh.lon.max():.2f}). Check its position.",
            )
        flat, which = np.unique(around.rows * mesh.shape[1] + around.columns, return_inverse=True)
        rows, columns = np.divmod(flat, mesh.shape[1])
        cells = atlas.isel(y=("cell", rows), x=("cell", columns))
        return cls(layout, heights, cells, which.reshape(around.rows.shape), around.weights)

    @property
    def levels(self) -> np.ndarray:
        return self.cells["height"].values.astype(float)

    @property
    def nearest_level(self) -> np.ndarray:
        return np.abs(np.log(self.heights[:, None] / self.levels)).argmin(axis=1)

    def at_levels(self, name: str) -> np.ndarray:
        """A variable on (turbine, height, ...). NaN where the turbine's own cell has none."""
        values = self.cells[name].transpose("cell", "height", ...).values[self.which].astype(float)
        weights = self.weights.reshape(self.weights.shape + (1,) * (values.ndim - 2))
        own = values[np.arange(len(values)), self.weights.argmax(axis=1)]
        total = (weights * ~np.isnan(values)).sum(axis=1)
        return np.nansum(weights * values, axis=1) / np.where(np.isnan(own), np.nan, total)

    def at_hubs(self, name: str) -> np.ndarray:
        """A variable on (turbine, ...), at the level nearest to each hub."""
        return self.at_levels(name)[np.arange(len(self.heights)), self.nearest_level]

    def _table_at_hubs(self, make: Callable[..., np.ndarray], cells: "xr.Dataset") -> np.ndarray:
        table = make(lambda name: cells[name].transpose("cell", ...).values.astype(float))
        with_table = cells.assign(table=(("cell", "height", "sector", "bin"), table))
        return replace(self, cells=with_table).at_hubs("table")

    def tables(self, shear: float | None) -> tuple[list[ClimateTable], list[str]]:
        """The nearest level's climate, scaled to the mean speed at the hub; and notes on that."""
        table = self._table_at_hubs(atlas_table, self.cells)
        if (empty := np.isnan(table).any(axis=(1, 2))).any():
            raise self.layout.error(
                int(empty.argmax()), "stands in a cell where the atlas has no climate. Move it."
            )
        fit = self.at_hubs("weibull_scale"), self.at_hubs("weibull_shape")
        cubes = 2.0 * self.at_hubs("power_density") / self.at_hubs("air_density")
        moments = np.stack([self.at_hubs("mean_speed"), weibull_moment(*fit, 2), cubes], axis=-1)
        climates = Climates.of(table, ENERGY_EDGES, np.nan).with_moments(moments)
        factors, notes = self._speed_factors(shear)
        at_hubs = scaled(climates, factors)
        months: dict[Period, Climates] = {}
        for month in self.cells["month"].values.tolist() * ("monthly_frequency" in self.cells):
            own = self._table_at_hubs(month_table, self.cells.sel(month=month))
            if np.isfinite(own).all():
                own = rebinned(own, SPEED_EDGES, ENERGY_EDGES, factor=factors[:, None])
                months["month", month] = Climates.of(own, ENERGY_EDGES, np.nan)
        return _with_blocks(list(map(at_hubs.as_table, range(len(table)))), months), notes

    def _speed_factors(self, shear: float | None) -> tuple[np.ndarray, list[str]]:
        levels, heights, nearest = self.levels, self.heights, self.nearest_level
        means = self.at_levels("mean_speed")
        between = [
            np.interp(np.log(h), np.log(levels), m) for h, m in zip(heights, means, strict=True)
        ]
        factors = np.array(between) / means[np.arange(len(heights)), nearest]
        own = np.abs(heights - levels[nearest]) <= SAME_HEIGHT
        beyond = ~own & ((heights < levels[0]) | (heights > levels[-1]))
        exponent = self.at_hubs("shear_exponent") if shear is None else shear
        factors = np.where(
            beyond, (heights / levels[nearest]) ** exponent, np.where(own, 1, factors)
        )
        unknown = np.isnan(factors) | (heights > MAX_EXTRAPOLATION * levels[-1])
        if unknown.any():
            index = int(unknown.argmax())
            raise self.layout.error(
                index,
                f"has its hub at {heights[index]:g} m, and the atlas has no profile from its "
                f"{', '.join(f'{level:g}' for level in levels)} m to there. Build it with that "
                "height; up to twice its top height, --shear also serves.",
            )
        note = "Hubs outside the atlas's heights are extrapolated by the shear exponent."
        return factors, [note] * bool(beyond.any())

    def with_periods(self, tables: list[ClimateTable]) -> list[ClimateTable]:
        """With a block for each further month and hour that the atlas has a mean speed for."""
        mean = self.at_hubs("mean_speed")
        each = [Climates.of_table(table) for table in tables]
        climates = each[0]._replace(
            table=np.concatenate([one.table for one in each]),
            sums=np.concatenate([one.sums for one in each]),
        )
        blocks: dict[Period, Climates] = {}
        for kind, name in (("month", "monthly_mean_speed"), ("hour", "hourly_mean_speed")):
            for label, means in enumerate(self.at_hubs(name).T, start=1):
                if (means > 0).all() and not all((kind, label) in one.blocks for one in tables):
                    blocks[kind, label] = scaled(climates, means / mean)
        return _with_blocks(tables, blocks)


def _with_blocks(tables: list[ClimateTable], more: dict[Period, Climates]) -> list[ClimateTable]:
    return [
        replace(table, blocks={**table.blocks, **{p: one.as_table(n) for p, one in more.items()}})
        for n, table in enumerate(tables)
    ]

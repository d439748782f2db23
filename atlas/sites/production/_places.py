"""What a release holds for the turbines of a point, a layout or a potential area."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._words import listed
from atlas.publish._finest import cells_at
from atlas.publish._names import main_height
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore, open_stores
from atlas.publish.point._cell import check_place, find_cell
from atlas.sites.farm._hubs import SAME_HEIGHT
from atlas.store._output import Release
from atlas.store._potential import StoredStudy
from atlas.store._results import Fields
from atlas.wind.climate._weibull import weibull_moment
from atlas.wind.energy._power_curve import Turbine
from atlas.wind.geometry._locate import corners

_SPEED_CLASS = 0.04
"""Terrain cells whose mean speeds differ by less than this share are taken together."""


class Place(NamedTuple):
    """Some turbines of one kind, and the wind at their hubs."""

    turbine: Turbine
    units: float
    height: float
    cell: int
    """Of the atlas: the one whose hours they follow."""
    mean_speed: float
    density: float
    aep: float
    """Of one, in MWh after losses. NaN if the release has none for this turbine at this height."""
    frequency: np.ndarray | None = None
    sector_means: np.ndarray | None = None
    """These two only on terrain, by sector from true north."""


def _of_cell(fields: Fields, number: int) -> dict[str, Any]:
    return {name: values[number].astype(float) for name, values in fields.items()}


@dataclass
class Places:
    release: Release
    turbines: list[Turbine]

    @cached_property
    def stores(self) -> list[MappedStore]:
        return open_stores(self.release.location, PublishSettings())

    def _have_wind(self, atlas_cells: np.ndarray) -> np.ndarray:
        return np.isfinite(self.stores[0].cells(["mean_speed"], 0, atlas_cells)["mean_speed"])

    def _atlas_cells(self, store: MappedStore, cells: np.ndarray) -> np.ndarray:
        """For a terrain cell, the nearest of those round it that have wind."""
        if not store.area:
            return cells
        atlas = self.stores[0]
        found = corners(atlas.mesh, store.mesh.lat.flat[cells], store.mesh.lon.flat[cells])
        around = found.rows * atlas.shape[1] + found.columns
        known = self._have_wind(around.ravel()).reshape(around.shape)
        best = ((found.weights + 1) * known).argmax(axis=1)
        return around[np.arange(len(cells)), best]

    def _at_level(
        self, store: MappedStore, level: int, cells: np.ndarray, number: int | None
    ) -> Fields:
        """``number`` is that of one of the release's turbines, from 0."""
        names = ["mean_speed", "air_density", "aep", *["turbine_aep"] * bool(number)]
        names += ["sector_frequency", "sector_weibull_scale", "sector_weibull_shape"] * bool(
            store.area
        )
        own = store.cells(names, level, cells)
        fields = {"mean_speed": own["mean_speed"], "density": own["air_density"], "aep": own["aep"]}
        if number != 0:
            is_own = number and self.turbines[number].hub_height == store.heights[level]
            fields["aep"] = own["turbine_aep"][:, number] if is_own else np.nan * own["aep"]
        if store.area:
            means = weibull_moment(own["sector_weibull_scale"], own["sector_weibull_shape"], 1)
            means = np.where(np.isnan(means), own["mean_speed"][:, None], means)
            fields |= {"frequency": own["sector_frequency"], "sector_means": means}
        return fields

    def at(
        self, lat: float, lon: float, height: float | None, turbine: Turbine
    ) -> tuple[Place, str | None]:
        """From the finest grid there, and that grid's area. Between its heights, by their log."""
        check_place(lat, lon)
        if not (cell := next(cells_at(self.stores, lat, lon), None)):
            find_cell(self.stores[0].dataset, lat, lon)
            raise InputError(
                f"The cell at latitude {lat:g}, longitude {lon:g} has no values. Choose another."
            )
        store, cells = cell.store, np.array([cell.row * cell.store.shape[1] + cell.column])
        heights, hub = np.array(store.heights), turbine.hub_height
        shown = not self.turbines[1:] and self.release.manifest["job"]["publish"].get("height")
        height = height or main_height(store.heights, shown or (hub if hub > 0 else None), None)
        numbers = (n for n, one in enumerate(self.turbines) if one.curves is turbine.curves)
        number = next(numbers, None)
        if abs(heights - height).min() <= SAME_HEIGHT:
            own = self._at_level(store, int(abs(heights - height).argmin()), cells, number)
        elif heights[0] < height < heights[-1]:
            top = int(np.searchsorted(heights, height))
            low, high = (self._at_level(store, level, cells, None) for level in (top - 1, top))
            share = np.log(height / heights[top - 1]) / np.log(heights[top] / heights[top - 1])
            own = {name: low[name] + share * (high[name] - low[name]) for name in low}
        else:
            grid = f"Terrain area {store.area!r}" if store.area else "The atlas"
            key = "[terrain] heights" if store.area else "[climate] hub_heights"
            raise InputError(
                f"{grid} has {listed(f'{one:g}' for one in heights)} m, which do not reach "
                f"{height:g} m. Pass --height, or add it to {key} and build again."
            )
        if not np.isfinite(own["mean_speed"] + own["density"]).all():
            raise InputError(
                f"The cell at {lat:g}, {lon:g} has no energy at {height:g} m. Choose another."
            )
        followed = self._atlas_cells(store, cells)
        # An area that rests on a mast has a climate even where the atlas has none.
        if store.area and not self._have_wind(followed).all():
            raise InputError(
                f"The atlas has no wind round {lat:g}, {lon:g}, so there are no hours to follow. "
                "Choose another place, or check the job's [region]."
            )
        return Place(turbine, 1.0, height, int(followed[0]), **_of_cell(own, 0)), store.area

    def _alike(
        self, store: MappedStore, height: float, number: int, cells: np.ndarray, mw: np.ndarray
    ) -> Iterator[Place]:
        """One for all the cells that follow the same hours at much the same speed."""
        turbine, sources = self.turbines[number], self._atlas_cells(store, cells)
        fields = self._at_level(store, store.heights.index(height), cells, number)
        classes = np.log(np.maximum(fields["mean_speed"], 0.1)) // _SPEED_CLASS
        keys, group = np.unique([sources, classes.astype(int)], axis=1, return_inverse=True)
        total, means = np.bincount(group, mw), {}
        for name, values in fields.items():
            means[name] = np.zeros((len(total), *values.shape[1:]))
            np.add.at(means[name], group, (values.T * (mw / total[group])).T)
        for n, cell in enumerate(keys[0].tolist()):
            yield Place(
                turbine, 1000 * total[n] / turbine.rated_kw, height, cell, **_of_cell(means, n)
            )

    def of_area(self, name: str | None) -> list[Place]:
        """A potential area's available land, or with None all, built with its best turbines."""
        if not (summary := self.release.manifest.get("potential")):
            raise InputError(
                f"Release {self.release.id} has no areas. Add [potential], and build again."
            )
        stored = StoredStudy(self.release.location)
        names = [one["area"] for one in summary["areas"]]
        rows, places = stored.cells(), list[Place]()
        if name is not None:
            rows = rows[rows["area"] == _area_number(name, names)]
        for grid, (area, height) in enumerate(stored.results()["grids"]):
            own, store = rows[rows["grid"] == grid], next(s for s in self.stores if s.area == area)
            if not len(own):
                continue
            best = store.cells(["best_turbine"], 0, own["cell"]).get(
                "best_turbine", np.ones(len(own))
            )
            for number in np.unique(best).astype(int).tolist():
                hub = self.turbines[number - 1].hub_height if self.turbines[1:] else height
                cells = own["cell"][best == number]
                mw = own["km2"][best == number] * summary["capacity_density"]
                places += self._alike(store, hub, number - 1, cells, mw)
        if not places:
            raise InputError(
                f"{name or 'The study'} has no available land with wind, so it produces nothing."
            )
        return places


def _area_number(name: str, names: list[str]) -> int:
    for spelled in (str, lambda text: unicodedata.normalize("NFKC", text).casefold().strip()):
        if len(found := [n for n, one in enumerate(names) if spelled(one) == spelled(name)]) == 1:
            return found[0]
    close = get_close_matches(name, names, 5) or names
    raise InputError(f"There is no potential area {name!r}. Choose from {listed(close, 10)}.")

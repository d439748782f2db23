"""The maps that describe a place, and grids on them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas.formats.gis._flow_file import OPTIONAL_FIELDS, FlowFile
from atlas.formats.gis._raster import Raster
from atlas.stages.terrain._settings import GroundSettings, Stability
from atlas.stages.terrain.ground._surface import Convert, Footprint
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.flow._stability import HeatFluxes
from atlas.wind.geometry._crs import DEGREES
from atlas.wind.geometry._frame import Frame, project
from atlas.wind.geometry._grid import Bounds, Grid, outline

_PROBE_SIDE = 256
_FEWEST_SECTORS = 12


class Map(NamedTuple):
    raster: Raster
    convert: Convert

    @property
    def is_from_lines(self) -> bool:
        return self.raster.name.lower().endswith(".map")

    def probe(self) -> None:
        """Read a little, so that a wrong or cut-off file is refused before any long work."""
        rows, columns = self.raster.shape
        for y, x in () if self.is_from_lines else ((rows // 2, columns // 2), (rows, columns)):
            tile = Tile(max(y - _PROBE_SIDE, 0), max(y, 1), max(x - _PROBE_SIDE, 0), max(x, 1))
            self.convert(self.raster.read(tile))


@dataclass(frozen=True)
class Ground:
    settings: GroundSettings
    frame: Frame
    dem: Map | None
    roughness: Map | float
    coarse_roughness: Map | float | None
    canopy: Raster | None
    """The heights of trees, which take the place of ``roughness`` where they stand."""
    displacement: Map | float
    flow: FlowFile | None
    notes: tuple[str, ...]
    digest: str = ""
    """Of the settings and files behind it, with no path. Only where a cache needs it."""

    @property
    def base(self) -> Raster:
        """What an area covers if it gives no extent."""
        if self.flow:
            return self.flow.layout
        assert self.dem
        return self.dem.raster

    @property
    def given_crs(self) -> str | None:
        """That in which users give bounds and positions: the DEM's own."""
        return self.dem.raster.crs if self.dem else self.base.crs

    @property
    def flow_model(self) -> str:
        return "imported" if self.flow else self.settings.model or "linear"

    @property
    def flow_extras(self) -> tuple[str, ...]:
        """What the flow gives beside speed ratio and turning."""
        if self.flow:
            return self.flow.fields[2:]
        return OPTIONAL_FIELDS if self.flow_model == "rans" else ()

    @property
    def stability(self) -> Stability:
        return self.settings.stability or Stability()

    @property
    def heat_fluxes(self) -> HeatFluxes | None:
        """None in neutral air."""
        fluxes = HeatFluxes(**dict(self.stability))
        return fluxes if any(fluxes) else None

    def flow_directions(self, climate_sectors: int) -> tuple[float, ...]:
        sectors = self.settings.sectors or max(climate_sectors, _FEWEST_SECTORS)
        return tuple(sector_centres(sectors).tolist())

    def centred_on(self, x: float, y: float, crs: str | None = DEGREES) -> "Ground":
        """With the frame that suits one place of a wide DEM."""
        if self.flow:
            return self
        own_x, own_y = project(crs, self.base.crs, x, y)
        return replace(self, frame=Frame.for_place(self.base.crs, float(own_x), float(own_y)))

    def within(self, bounds: Bounds) -> tuple["Ground", Bounds]:
        """Centred on bounds in the DEM's coordinates, and the frame's rectangle inside them."""
        x, y = outline(bounds)
        ground = self.centred_on(float(x.mean()), float(y.mean()), self.given_crs)
        return ground, _inscribed(*ground.frame.from_crs(self.given_crs, x, y))

    def whole_bounds(self) -> Bounds:
        """The rectangle of the frame that lies within the base's cell centres."""
        rows, columns = self.base.shape
        edge = outline((0, 0, rows - 1, columns - 1))
        return _inscribed(*Footprint(self.base, self.frame).places(*edge))


def _inscribed(x: np.ndarray, y: np.ndarray) -> Bounds:
    """The upright rectangle inside an outline on (side, point), however its sides are ordered."""
    west, east = x.mean(axis=1).argmin(), x.mean(axis=1).argmax()
    south, north = y.mean(axis=1).argmin(), y.mean(axis=1).argmax()
    return float(x[west].max()), float(y[south].max()), float(x[east].min()), float(y[north].min())


def grid_within(bounds: Bounds, step: float, most_cells: int, name: str) -> Grid:
    """Points from the first whole metre on. ``name`` is for messages."""
    if not np.isfinite(bounds).all():
        raise InputError(f"{name} has no place in the terrain's CRS. Check its position.")
    x0, y0 = (math.ceil(edge - 1e-3) for edge in bounds[:2])
    nx, ny = (
        math.floor((end - start + 1e-3) / step) + 1
        for start, end in ((x0, bounds[2]), (y0, bounds[3]))
    )
    return checked_size(Grid(float(x0), float(y0), float(step), nx, ny), most_cells, name)


def checked_size(grid: Grid, most_cells: int, name: str) -> Grid:
    if min(grid.shape) < 1:
        raise InputError(f"{name} is too small to hold a grid point. Check its extent and CRS.")
    if grid.nx * grid.ny > most_cells:
        raise InputError(
            f"{name} would have {grid.nx:,} x {grid.ny:,} cells of {grid.step:g} m, and the limit "
            f"is {most_cells:,}. Give larger cells, or a smaller area."
        )
    return grid

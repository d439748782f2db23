"""A release's potential study, in ``potential/``. Land is in km2, and energy in GWh a year.

results.json    the figures and tables of the whole, and of each area
areas.wkb       the areas' polygons in their order, as one collection in the study's CRS
available.tif   the share of each cell that is available
cells.npy       rows of ``CELL_ROW``: the available land in each cell of wind
"""

import io
from typing import NamedTuple, TypedDict

import numpy as np

from atlas.store._format import read_versioned, versioned
from atlas.store._location import Location
from atlas.store._manifest import PotentialFigures

CELL_ROW = np.dtype([("grid", "<i4"), ("cell", "<i4"), ("area", "<i4"), ("km2", "<f8")])
"""``grid`` and ``area`` are places in the results' lists, and ``cell`` counts row by row."""


class ExclusionRow(TypedDict):
    exclusion: str
    alone_km2: float
    in_order_km2: float
    """What it adds to those before it."""
    unjudged_km2: float
    """Of the land that remains, where its raster has no value."""


class Part(TypedDict):
    available_km2: float
    capacity_mw: float
    aep_gwh: float | None


class SpeedRow(Part):
    speed_from: float
    speed_below: float | None


class SupplyRow(Part):
    """All the land with this capacity factor in %, or a higher one."""

    capacity_factor_from: int


class TurbineRow(Part):
    """The land where it is the best."""

    turbine_number: int
    turbine: str


class AreaResult(TypedDict):
    figures: PotentialFigures
    exclusions: list[ExclusionRow]
    speeds: list[SpeedRow]
    supply: list[SupplyRow]
    turbines: list[TurbineRow]


class Study(TypedDict):
    crs: str
    grids: list[tuple[str | None, float]]
    """A terrain area's name, or None for the atlas, with the first turbine's height there."""
    whole: AreaResult
    areas: list[AreaResult]


class StoredStudy(NamedTuple):
    release: Location

    def _file(self, name: str) -> Location:
        return self.release / "potential" / name

    @property
    def map_file(self) -> Location:
        return self._file("available.tif")

    def write(self, study: Study, shapes: np.ndarray, cells: np.ndarray) -> None:
        import shapely

        self._file("results.json").write_json(versioned(study))
        self._file("areas.wkb").write_bytes(shapely.geometrycollections(shapes).wkb)
        with self._file("cells.npy").writing() as path, path.open("wb") as file:
            np.save(file, cells)

    def results(self) -> Study:
        return read_versioned(self._file("results.json"))

    def shapes(self) -> np.ndarray:
        import shapely

        return shapely.get_parts(shapely.from_wkb(self._file("areas.wkb").read_bytes()))

    def cells(self) -> np.ndarray:
        return np.load(io.BytesIO(self._file("cells.npy").read_bytes()))

"""The atlas as WAsP's and MASCOT's resource grids. Each point has the climate of one cell."""

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from atlas._mesh import Mesh
from atlas._units import WH_PER_MWH
from atlas.formats._resource import ROWS_AT_ONCE, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.gis._prj import format_prj
from atlas.formats.mascot._mrg import write_mrg
from atlas.formats.wasp._wrg import write_wrg
from atlas.publish._edition import Edition, Task
from atlas.publish._names import GRID_FOLDER, grid_file
from atlas.publish._resample import CellFinder, take
from atlas.publish._stores import BLOCK_SIDE, StoreReader, pick
from atlas.publish.downloads._square_grid import SquareGrid, Turn
from atlas.store._location import Location
from atlas.store._manifest import EnergySummary
from atlas.store._results import Fields
from atlas.wind.climate._weibull import weibull_moment
from atlas.wind.climate._within_bins import ATLAS_TABLE_VARIABLES, ENERGY_EDGES, atlas_table
from atlas.wind.energy._aep import gross_energy
from atlas.wind.energy._power_curve import PowerCurve, Turbine
from atlas.wind.geometry._crs import to_degrees, to_metres, true_north

GRID_NOTES = """\
Positions are metres in the projection of the .prj file, and sectors count from its grid north.
A point with no values has frequencies of 0. Weibull parameters are energy fits. Energy in a .mrg is
before losses, and the latitude and longitude in its header are in the Tokyo datum, for MASCOT.
"""
_POINT_NOTE = "Each point has the climate of the atlas's cell that holds it."
_MOST_POINTS_AT_ONCE = 1 << 17
_SHAPES_THAT_FIT = (0.05, 999.0)
_FOR_WASP = (
    *("energy_weibull_scale", "energy_weibull_shape", "power_density", "sector_frequency"),
    *("sector_energy_weibull_scale", "sector_energy_weibull_shape"),
)
_FOR_MASCOT = (*_FOR_WASP, "mean_speed", "sector_weibull_scale", "sector_weibull_shape")
_FOR_ENERGY = ("aep_gross", "air_density", *ATLAS_TABLE_VARIABLES)


def _with_sector_energy(energy: EnergySummary, fields: Fields) -> Fields:
    """Replace the table by each sector's share of the gross energy."""
    curves = [
        PowerCurve(np.array(curve["speeds"]), np.array(curve["power_kw"]), density=curve["density"])
        for curve in energy["curves"]
    ]
    table = atlas_table(fields.__getitem__)
    del fields["frequency"]
    by_sector, _ = gross_energy(
        Turbine("", np.nan, np.nan, tuple(curves)),
        table,
        ENERGY_EDGES,
        fields["air_density"][:, None],
        density_correction=energy["density_correction"],
    )
    # Shares, since an older version may have made the total.
    shares = by_sector / np.maximum(by_sector.sum(axis=1, keepdims=True), 1e-300)
    return fields | {"sector_aep_gross": fields["aep_gross"][:, None] * shares}


def _climates(fields: Fields, angle: np.ndarray) -> Fields:
    """The climate fields of ``ResourcePoints``, with ``angle`` added to every direction."""
    scale, shape = fields["sector_energy_weibull_scale"], fields["sector_energy_weibull_shape"]
    frequency = np.where(np.isnan(scale), 0.0, fields["sector_frequency"] / 100.0)
    turn = Turn(angle, frequency.shape[1])
    scale, shape = turn.energy_fits(frequency, scale, shape)
    climates = {
        "scale": fields["energy_weibull_scale"],
        "shape": fields["energy_weibull_shape"].clip(*_SHAPES_THAT_FIT),
        "power_density": fields["power_density"],
        "sector_frequency": turn.amounts(frequency),
        "sector_scale": scale,
        "sector_shape": shape.clip(*_SHAPES_THAT_FIT),
    }
    if "mean_speed" in fields:
        means = weibull_moment(fields["sector_weibull_scale"], fields["sector_weibull_shape"], 1)
        climates["mean_speed"] = fields["mean_speed"]
        climates["sector_mean_speed"] = turn.means(frequency, means)
    if "aep_gross" in fields:
        climates["energy_wh"] = WH_PER_MWH * fields["aep_gross"].astype(float)
        climates["sector_energy_wh"] = WH_PER_MWH * turn.amounts(fields["sector_aep_gross"])
    return climates


class _PointMaker:
    """Gives the points of one file, a band at a time. ``reduce`` is as for ``StoreReader``."""

    def __init__(
        self,
        store: StoreReader,
        level: int,
        grid: SquareGrid,
        names: tuple[str, ...],
        reduce: Callable[[Fields], Fields] = dict,
    ) -> None:
        self.height, self._mesh = store.heights[level], store.mesh
        self._crs, self._grid = grid
        self._read = functools.partial(store.cells, names, level, reduce=reduce)
        has_ground = "orography" in store
        self._ground = store.dataset["orography"].values if has_ground else np.zeros(store.shape)

    def _points(self, cells: np.ndarray, x: np.ndarray, y: np.ndarray) -> Iterator[ResourcePoints]:
        fields = self._read(cells)
        angle = true_north(self._crs, *to_degrees(self._crs, x, y))
        places = {"x": x, "y": y, "elevation": take(self._ground, cells)}
        places["height"] = np.full(len(x), self.height)
        for start in range(0, len(cells), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            yield ResourcePoints(**pick(places, rows), **_climates(pick(fields, rows), angle[rows]))

    def of_grid(self, x_fastest: bool) -> Iterator[ResourcePoints]:
        finder, grid = CellFinder(self._mesh), self._grid
        x = grid.x_min + grid.cell * np.arange(grid.nx)
        y = grid.y_min + grid.cell * np.arange(grid.ny)
        slow, fast = (y, x) if x_fastest else (x, y)
        lines = min(max(_MOST_POINTS_AT_ONCE // len(fast), 1), BLOCK_SIDE)
        for start in range(0, len(slow), lines):
            band = [axis.ravel() for axis in np.meshgrid(fast, slow[start : start + lines])]
            x, y = band if x_fastest else band[::-1]
            yield from self._points(finder.find(*to_degrees(self._crs, x, y)), x, y)

    def of_sites(self, known: np.ndarray) -> Iterator[ResourcePoints]:
        every = np.flatnonzero(known)
        for start in range(0, len(every), _MOST_POINTS_AT_ONCE):
            cells = every[start : start + _MOST_POINTS_AT_ONCE]
            lat, lon = take(self._mesh.lat, cells), take(self._mesh.lon, cells)
            yield from self._points(cells, *to_metres(self._crs, lat, lon))


def write_prj(file: Location, crs: str) -> None:
    from pyproj import CRS

    file.write_bytes(format_prj(CRS(crs)).encode())


def _is_site_list(mesh: Mesh) -> bool:
    return mesh.is_scattered and mesh.lat.size > 1


def _write_wasp(edition: Edition, level: int, grid: SquareGrid) -> None:
    """A ``.wrg``; or for a list of sites a ``.rsf``, with a row for each that has values."""
    store = edition.open()
    maker, as_list = _PointMaker(store, level, grid, _FOR_WASP), _is_site_list(store.mesh)
    write_prj(edition.folder / grid_file(maker.height, "prj"), grid.crs)
    target = edition.folder / grid_file(maker.height, "rsf" if as_list else "wrg")
    with target.writing() as path, path.open("wb") as file:
        if as_list:
            write_wrg(file, None, maker.of_sites(np.isfinite(store.array("mean_speed", level))))
        else:
            write_wrg(file, grid.points, maker.of_grid(x_fastest=True))


def _write_mascot(
    edition: Edition, level: int, grid: SquareGrid, energy: EnergySummary | None
) -> None:
    store, points = edition.open(), grid.points
    if energy:
        reduce = functools.partial(_with_sector_energy, energy)
        names = tuple(dict.fromkeys(_FOR_MASCOT + _FOR_ENERGY))
        maker = _PointMaker(store, level, grid, names, reduce)
    else:
        maker = _PointMaker(store, level, grid, _FOR_MASCOT)
    lat, lon = map(float, to_degrees(grid.crs, points.x_min, points.y_min))
    corner, sectors = Site("", lat, lon, maker.height), store.dataset.sizes["sector"]
    pieces, turbine = maker.of_grid(x_fastest=False), energy["turbine"] if energy else ""
    target = edition.folder / grid_file(maker.height, "mrg")
    with target.writing() as path, path.open("wb") as file:
        write_mrg(file, points, corner, sectors, pieces, power_curve=turbine)


def start_resource_grids(
    edition: Edition,
    mesh: Mesh,
    levels: Iterable[int],
    grid: SquareGrid,
    energy: EnergySummary | None,
) -> list[Task]:
    """Write the notes, for which the formats have no place, and give the tasks for the grids."""
    notes = f"{edition.notes}\n\n{_POINT_NOTE}\n{GRID_NOTES}"
    (edition.folder / GRID_FOLDER / "README.txt").write_bytes(notes.encode())
    tasks: list[Task] = []
    for level in levels:
        if not _is_site_list(mesh):
            tasks.append(functools.partial(_write_mascot, edition, level, grid, energy))
        tasks.append(functools.partial(_write_wasp, edition, level, grid))
    return tasks

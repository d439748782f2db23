"""The atlas as WAsP's and MASCOT's resource grids. Each point has the climate of one cell."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas._units import WH_PER_MWH
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.mascot._mrg import mrg_header
from atlas.formats.wasp._wrg import wrg_header
from atlas.publish._edition import Edition, Work
from atlas.publish._names import GRID_FOLDER, grid_file
from atlas.publish._resample import CellFinder, take
from atlas.publish._stores import MappedStore, StoreReader, blocks_of, pick
from atlas.publish.downloads._grid_rows import GRID_NOTES, GridFile, grid_work, write_prj
from atlas.publish.downloads._square_grid import SquareGrid, Turn
from atlas.store._manifest import EnergySummary
from atlas.store._results import Fields
from atlas.wind.climate._weibull import weibull_moment
from atlas.wind.climate._within_bins import ATLAS_TABLE_VARIABLES, ENERGY_EDGES, atlas_table
from atlas.wind.energy._aep import gross_energy
from atlas.wind.energy._power_curve import PowerCurve, Turbine
from atlas.wind.geometry._crs import to_degrees, to_metres, true_north

_POINT_NOTE = "Each point has the climate of the atlas's cell that holds it."
# Few enough that their tables, as float64, stay in cache.
_TABLES_AT_ONCE = 128
_SHAPES_THAT_FIT = (0.05, 999.0)
_FOR_WASP = (
    *("energy_weibull_scale", "energy_weibull_shape", "power_density", "sector_frequency"),
    *("sector_energy_weibull_scale", "sector_energy_weibull_shape"),
)
_FOR_MASCOT = (
    *_FOR_WASP,
    "mean_speed",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "aep_gross",
    "sector_aep_gross",
)
_FOR_ENERGY = ("air_density", *ATLAS_TABLE_VARIABLES)


def _sector_energy(energy: EnergySummary, fields: Fields) -> np.ndarray:
    """Each sector's share of the gross energy."""
    curves = [
        PowerCurve(np.array(curve["speeds"]), np.array(curve["power_kw"]), density=curve["density"])
        for curve in energy["curves"]
    ]
    table = atlas_table(fields.__getitem__)
    by_sector, _ = gross_energy(
        Turbine("", np.nan, np.nan, tuple(curves)),
        table,
        ENERGY_EDGES,
        fields["air_density"][:, None],
        density_correction=energy["density_correction"],
    )
    # Shares, since an older version may have made the total.
    shares = by_sector / np.maximum(by_sector.sum(axis=1, keepdims=True), 1e-300)
    return fields["aep_gross"][:, None] * shares


def _with_sector_energy(energy: EnergySummary, fields: Fields) -> Fields:
    """Replace the table by each sector's energy, which the first version did not store."""
    starts = range(0, len(fields["frequency"]), _TABLES_AT_ONCE)
    pieces = (pick(fields, slice(start, start + _TABLES_AT_ONCE)) for start in starts)
    fields["sector_aep_gross"] = np.concatenate([_sector_energy(energy, one) for one in pieces])
    del fields["frequency"]
    return fields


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


class _Climates(NamedTuple):
    """Gives the points of one height's files, a block at a time."""

    edition: Edition
    level: int
    crs: str
    names: tuple[str, ...]
    energy: EnergySummary | None
    """Given if each sector's energy has yet to be computed."""

    def at(self, cells: np.ndarray, x: np.ndarray, y: np.ndarray) -> ResourcePoints:
        store = self.edition.open()
        known = np.isfinite(store.cells(["mean_speed"], self.level, cells)["mean_speed"])
        known[0] = True  # One point gives the arrays their shapes.
        reduce = partial(_with_sector_energy, self.energy) if self.energy else dict
        fields = store.cells(self.names, self.level, cells[known], reduce)
        angle = true_north(self.crs, *to_degrees(self.crs, x[known], y[known]))
        climates = {}
        for name, values in _climates(fields, angle).items():
            climates[name] = np.full((len(cells), *values.shape[1:]), np.nan, values.dtype)
            climates[name][known] = values
        ground = (
            store.dataset["orography"].values if "orography" in store else np.zeros(store.shape)
        )
        height = np.full(len(x), store.heights[self.level])
        return ResourcePoints(x, y, take(ground, cells), height, **climates)

    def of_grid(self, grid: ResourceGrid, block: Tile, cells: np.ndarray) -> ResourcePoints:
        return self.at(cells, *_places(grid, block))


def _places(grid: ResourceGrid, block: Tile) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.mgrid[block.slices].reshape(2, -1)
    return grid.x_min + grid.cell * columns, grid.y_min + grid.cell * rows


def _site_list(edition: Edition, store: StoreReader, level: int, crs: str) -> Work:
    """A ``.rsf``, with a row for each site that has values."""
    climates, mesh = _Climates(edition, level, crs, _FOR_WASP, None), store.mesh
    sites, blocks = np.flatnonzero(np.isfinite(store.array("mean_speed", level))), {}
    for block in blocks_of((1, len(sites))):
        cells = sites[block.x0 : block.x1]
        places = to_metres(crs, take(mesh.lat, cells), take(mesh.lon, cells))
        blocks[block] = partial(climates.at, cells, *places)
    name = grid_file(store.heights[level], "rsf")
    return grid_work([GridFile(edition.folder / name)], blocks, edition.parts / name)


def resource_grid_work(
    edition: Edition, store: MappedStore, square: SquareGrid, energy: EnergySummary | None
) -> Iterator[Work]:
    """Writes the projection, and the notes, for which the formats have no place."""
    (crs, grid), folder = square, edition.folder
    notes = f"{edition.notes}\n\n{_POINT_NOTE}\n{GRID_NOTES}"
    (folder / GRID_FOLDER / "README.txt").write_bytes(notes.encode())
    for level in store.filled_levels:
        write_prj(folder / grid_file(store.heights[level], "prj"), crs)
    if store.mesh.is_scattered and store.mesh.lat.size > 1:
        yield from (_site_list(edition, store, level, crs) for level in store.filled_levels)
        return
    # Found here, since every task would otherwise prepare a search of the whole mesh.
    finder, every = CellFinder(store.mesh), blocks_of((grid.ny, grid.nx))
    cells = {block: finder.find(*to_degrees(crs, *_places(grid, block))) for block in every}
    lat, lon = map(float, to_degrees(crs, grid.x_min, grid.y_min))
    due = None if "sector_aep_gross" in store else energy
    names = tuple(dict.fromkeys(_FOR_MASCOT + _FOR_ENERGY * bool(due)))
    sectors, turbine = store.dataset.sizes["sector"], energy["turbine"] if energy else ""
    for level in store.filled_levels:
        height, climates = store.heights[level], _Climates(edition, level, crs, names, due)
        headers = {
            "wrg": wrg_header(grid),
            "mrg": mrg_header(grid, Site("", lat, lon, height), sectors, power_curve=turbine),
        }
        files = [GridFile(folder / grid_file(height, kind), text) for kind, text in headers.items()]
        blocks = {block: partial(climates.of_grid, grid, block, cells[block]) for block in every}
        yield grid_work(files, blocks, edition.parts / grid_file(height, "wrg"))

"""A release's terrain areas as resource grids and GeoTIFFs, written a band of points at a time."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas._tasks import Runner
from atlas._units import WH_PER_MWH
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Site
from atlas.formats.gis._geotiff import write_geotiff
from atlas.formats.mascot._mrg import write_mrg
from atlas.formats.wasp._wrg import wrg_header, wrg_rows
from atlas.publish._layers import BEST_TURBINE
from atlas.publish._names import terrain_geotiff_file, terrain_grid_file
from atlas.publish.downloads._resource_grids import GRID_NOTES, write_prj
from atlas.store._location import Location
from atlas.store._terrain import (
    FLOW_VARIABLES,
    GROUND_VARIABLES,
    TERRAIN_FOLDER,
    area_names,
    open_area,
)
from atlas.wind.geometry._grid import widened

if TYPE_CHECKING:
    import xarray as xr

_POINTS_AT_ONCE = 500_000
_MAPPED = (
    "mean_speed",
    "mean_speed_below_cut_out",
    "speed_up",
    "power_density",
    "weibull_scale",
    "weibull_shape",
    "sector_frequency",
    "sector_weibull_scale",
    "sector_weibull_shape",
    "aep",
    "aep_p90",
    "capacity_factor",
    BEST_TURBINE,
    "best_capacity_factor",
    *FLOW_VARIABLES,
)
_RESOURCE = {
    "elevation": "elevation",
    "scale": "energy_weibull_scale",
    "shape": "energy_weibull_shape",
    "power_density": "power_density",
    "sector_frequency": "grid_sector_frequency",
    "sector_scale": "grid_sector_energy_weibull_scale",
    "sector_shape": "grid_sector_energy_weibull_shape",
}
_ONLY_IN_MRG = {
    "mean_speed": "mean_speed",
    "sector_mean_speed": "grid_sector_mean_speed",
    "energy_wh": "aep_gross",
    "sector_energy_wh": "grid_sector_aep_gross",
}
_FACTORS = {"sector_frequency": 0.01, "energy_wh": WH_PER_MWH, "sector_energy_wh": WH_PER_MWH}


class _Export(NamedTuple):
    """One kind of file, for one height of an area."""

    write: "Callable[[xr.Dataset, _Export], None]"
    release: Location
    products: Location
    area: str
    level: int
    height: float

    def grid_file(self, suffix: str) -> Location:
        return self.products / terrain_grid_file(self.area, self.height, suffix)


def _pieces(fine: "xr.Dataset", names: dict[str, str], slow: str) -> Iterator[ResourcePoints]:
    """Bands of whole rows if ``slow`` is "y", or of whole columns if it is "x"."""
    fast = "x" if slow == "y" else "y"
    lines = max(_POINTS_AT_ONCE // fine.sizes[fast], 1)
    chunk = fine["mean_speed"].encoding["chunks"][-1]
    lines = lines // chunk * chunk or lines
    for start in range(0, fine.sizes[slow], lines):
        band = fine.isel({slow: slice(start, start + lines)})
        places = np.meshgrid(band[slow].values, band[fast].values, indexing="ij")
        columns = {slow: places[0].ravel(), fast: places[1].ravel()}
        for field, name in names.items():
            if name in band:
                values = band[name].transpose(slow, fast, ...).values
                columns[field] = values.reshape(-1, *values.shape[2:]) * _FACTORS.get(field, 1)
        height = np.full(places[0].size, float(fine["height"]))
        yield ResourcePoints(height=height, **columns)


def _grid(fine: "xr.Dataset") -> ResourceGrid:
    x, y = fine["x"].values, fine["y"].values
    return ResourceGrid(len(x), len(y), float(x[0]), float(y[0]), fine.attrs["cell_size"])


def _write_wasp(fine: "xr.Dataset", item: _Export) -> None:
    write_prj(item.grid_file("prj"), fine["crs"].attrs["crs_wkt"])
    with (
        item.grid_file("wrg").writing() as wrg_path,
        item.grid_file("rsf").writing() as rsf_path,
        wrg_path.open("wb") as wrg,
        rsf_path.open("wb") as rsf,
    ):
        wrg.write(wrg_header(_grid(fine)))
        for band in _pieces(fine, _RESOURCE, "y"):
            for rows in map(wrg_rows, band.pieces()):
                wrg.write(rows)
                rsf.write(rows)


def _write_mascot(fine: "xr.Dataset", item: _Export) -> None:
    corner = Site("", float(fine["lat"][0, 0]), float(fine["lon"][0, 0]), float(fine["height"]))
    pieces = _pieces(fine, _RESOURCE | _ONLY_IN_MRG, "x")
    turbine = fine.attrs.get("turbine", "")
    with item.grid_file("mrg").writing() as path, path.open("wb") as file:
        write_mrg(file, _grid(fine), corner, fine.sizes["sector"], pieces, power_curve=turbine)


def _write_map(fine: "xr.Dataset", name: str, item: _Export) -> None:
    field, x, y = fine[name], fine["x"].values, fine["y"].values
    bands = [field.attrs["long_name"]]
    if "sector" in field.dims:
        bands = [f"{centre:g} degrees from true north" for centre in fine["sector"].values]

    def read(tile: Tile) -> np.ndarray:
        return field[..., *tile.slices].values

    edges = widened((x[0], y[0], x[-1], y[-1]), fine.attrs["cell_size"] / 2)
    crs, units = fine["crs"].attrs["crs_wkt"], field.attrs["units"]
    keys = "area", "source", "comment", "acknowledgment"
    tags = {key: str(fine.attrs[key]) for key in keys if key in fine.attrs}
    with (item.products / terrain_geotiff_file(item.area, name, item.height)).writing() as path:
        shape, averaged = (len(y), len(x)), name != BEST_TURBINE
        write_geotiff(
            path, shape, edges, crs, read, bands, units=units, tags=tags, averaged=averaged
        )


def _write_maps(fine: "xr.Dataset", item: _Export) -> None:
    for name in [*_MAPPED, *(GROUND_VARIABLES if item.level == 0 else ())]:
        if name in fine:
            _write_map(fine, name, item)


def _export(item: _Export) -> None:
    item.write(open_area(item.release, item.area, chunks=None).isel(height=item.level), item)


def _notes(area: "xr.Dataset") -> bytes:
    """The grids' formats have no place for words."""
    lines = [f"Terrain area {area.attrs['area']}.", area.attrs.get("comment", "")]
    lines.append(area.attrs.get("acknowledgment", ""))
    return "\n".join([*filter(None, lines), *area.attrs["warnings"], "", GRID_NOTES]).encode()


def write_terrain_grids(release: Location, products: Location, runner: Runner) -> None:
    """Write each area's files into ``products/terrain/<area>/``."""
    items = []
    for name in area_names(release):
        area = open_area(release, name, chunks=None)
        (products / TERRAIN_FOLDER / name / "README.txt").write_bytes(_notes(area))
        items += [
            _Export(write, release, products, name, level, height)
            for level, height in enumerate(area["height"].values.tolist())
            for write in (_write_mascot, _write_maps, _write_wasp)
        ]
    for _ in runner.run("Terrain grids", _export, items):
        pass

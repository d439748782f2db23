"""Each layer as a whole: its colour scale, and the picture that the map paints from afar.

The picture holds values and not colours, so that several atlases can share one scale.
"""

import io
from typing import Any, NamedTuple

import numpy as np

from atlas._mesh import Mesh
from atlas.publish._geometry import METRES_PER_DEGREE, Box, cell_metres
from atlas.publish._layers import BEST_TURBINE, Scale, layers_in, scale_for, turbine_scale
from atlas.publish._names import height_name
from atlas.publish._resample import OUTSIDE, CellFinder, grown, mark_sites, take
from atlas.publish._stores import StoreReader
from atlas.publish.webmap._packing import pack, write_fields
from atlas.store._location import Location

_MERCATOR_LIMIT = 85.0
_PIXELS_PER_CELL, _SITE_PIXELS, _MOST_PIXELS = 3, 4, 1536
_QUANTILES, _QUANTILE_CELLS = 100, 20_000
_RELIEF_OPACITY = 110


def _mercator(lat: Any) -> Any:
    return np.arcsinh(np.tan(np.radians(lat)))


class MapOverview(NamedTuple):
    """Pixels that are equal in Web Mercator, within a box in degrees. Rows run southwards."""

    box: Box
    shape: tuple[int, int]

    def cells(self, mesh: Mesh) -> np.ndarray:
        """The flat index of each pixel's cell."""
        box, (rows, columns) = self
        top, bottom = _mercator(box.north), _mercator(box.south)
        if mesh.is_scattered:
            # A site may be far smaller than a pixel, so it takes its own and those round it.
            cells = np.full(self.shape, OUTSIDE, np.int32)
            down = (top - _mercator(mesh.lat.ravel())) / (top - bottom)
            mark_sites(cells, down, (mesh.lon.ravel() - box.west) % 360.0 / (box.east - box.west))
            return grown(cells, _SITE_PIXELS)
        lat = np.degrees(np.arctan(np.sinh(top + (np.arange(rows) + 0.5) / rows * (bottom - top))))
        lon = box.west + (np.arange(columns) + 0.5) / columns * (box.east - box.west)
        return CellFinder(mesh).find_across(lat, lon)


def plan_overview(mesh: Mesh, box: Box) -> MapOverview | None:
    """None beyond the map's reach, at a pole."""
    south, north = max(box.south, -_MERCATOR_LIMIT), min(box.north, _MERCATOR_LIMIT)
    box = box._replace(south=south, north=north)
    if box.north <= box.south:
        return None
    sides = np.array([np.degrees(_mercator(box.north) - _mercator(box.south)), box.east - box.west])
    metres = sides * METRES_PER_DEGREE * box.narrowing
    pixels = min(_PIXELS_PER_CELL * metres.max() / cell_metres(mesh)[0], _MOST_PIXELS)
    rows, columns = np.ceil(pixels * sides / sides.max()).astype(int).tolist()
    return MapOverview(box, (rows, columns))


def write_relief(store: StoreReader, overview: MapOverview, file: Location) -> bool:
    """The ground as if lit from the north-west, in black and white that is mostly transparent."""
    from PIL import Image

    ground = store.array("elevation", 0)
    if min(ground.shape) < 2 or not np.isfinite(ground).any():
        return False
    to_north, to_east = np.gradient(ground, store.dataset.attrs["cell_size"])
    light = np.nan_to_num(take(np.tanh(3 * (to_east - to_north)), overview.cells(store.mesh)))
    pixels = np.dstack([255 * (light > 0), _RELIEF_OPACITY * np.abs(light)]).astype(np.uint8)
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "png")
    file.write_bytes(content.getvalue())
    return True


class LayersTask(NamedTuple):
    store: Location
    folder: Location
    release: str
    level: int
    min_speed: float
    overview: MapOverview | None


class LayerSummary(NamedTuple):
    """One height of one store."""

    scales: dict[str, Scale]
    """Of the layers that have values."""
    cells: int
    windiest: int
    """A cell's flat index."""


def _floors(known: np.ndarray, scale: Scale) -> np.ndarray:
    """Lower edges of steps that no break of the scale cuts, and that are fine enough for others."""
    sample = np.sort(known[:: -(-len(known) // _QUANTILE_CELLS)])
    quantiles = sample[:: -(-len(sample) // _QUANTILES)]
    return np.unique(np.array([known.min(), *quantiles, *scale.breaks], np.float32))


def write_layers(task: LayersTask) -> LayerSummary:
    store, scales = StoreReader(task.store), {}
    folder = task.folder / height_name(store.heights[task.level]) / "overview"
    cells = task.overview.cells(store.mesh) if task.overview else None
    for layer in layers_in(store.dataset):
        field = store.array(layer.variable, task.level).ravel()
        known = np.isfinite(field)
        if layer.variable == "mean_speed":
            count, windiest = int(known.sum()), int(np.where(known, field, -1.0).argmax())
        if not (scale := scale_for(layer, field, task.min_speed)):
            continue
        if layer.variable == BEST_TURBINE:
            scale = turbine_scale(store.dataset.attrs["turbine_names"])
        scales[layer.variable] = scale
        if cells is not None:
            floors = _floors(field[known], scale)
            steps = np.where(known, np.searchsorted(floors, field, "right") - 1, -1).astype("i1")
            pixels = np.where(cells == OUTSIDE, np.int8(-1), steps[cells])
            fields = {"floors": pack(floors), "step": pack(pixels, 0)}
            write_fields(folder / f"{layer.variable}.js", task.release, fields)
    return LayerSummary(scales, count, windiest)

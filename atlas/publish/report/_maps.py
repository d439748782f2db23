"""The report's maps: small pictures, with what a template needs to frame them."""

import base64
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from atlas.publish._geometry import Box
from atlas.publish._layers import LAYERS, Scale, scale_for
from atlas.publish._resample import CellFinder, coloured_png, grown, picture_canvas
from atlas.publish._stores import StoreReader
from atlas.publish.report._charts import round_ticks
from atlas.store._location import Location
from atlas.store._results import Fields
from atlas.wind.climate._annual import mean_of_years
from atlas.wind.geometry._locate import near_longitude

LARGE_PIXELS, _SMALL_PIXELS = 600, 280
_SITE_RADIUS_SHARE = 0.018
# A strip of cells is padded to this shape, so that it has room for a legend and labels.
_LEAST_SIDE_SHARE = 0.4
_COVERAGE_SCALE = Scale(
    (50.0, 80.0, 90.0, 95.0, 99.0),
    ("#662506", "#b84203", "#ee7918", "#feb23f", "#fee391", "#fffbdc"),
)


class Pictures(NamedTuple):
    """Maps on one scale, as data URLs."""

    scale: Scale
    images: list[str]


class MapsTask(NamedTuple):
    store: Location
    level: int
    box: Box
    scales: dict[str, Scale] | None
    """Those of the layers to draw; None draws the maps by year and month."""


def frame_box(box: Box, scattered: bool) -> Box:
    """What the maps of cells within ``box`` show."""
    sides = np.array(box.sides)
    wanted = np.maximum(sides, _LEAST_SIDE_SHARE * sides.max()) + 0.1 * sides.max() * scattered
    up, across = ((wanted - sides) / 2.0 / [1.0, box.narrowing]).tolist()
    across = min(across, (360.0 - box.east + box.west) / 2.0)
    south, north = max(box.south - up, -90), min(box.north + up, 90)
    return Box(box.west - across, south, box.east + across, north)


class MapFrame(NamedTuple):
    """A map's place on the page, in units of which the longer side has 300."""

    box: Box

    @property
    def size(self) -> tuple[int, int]:
        rows, columns = picture_canvas(self.box, 300).shape
        return columns, rows

    def x(self, lon: Any) -> Any:
        return (lon - self.box.west) / (self.box.east - self.box.west) * self.size[0]

    def y(self, lat: Any) -> Any:
        return (self.box.north - lat) / (self.box.north - self.box.south) * self.size[1]

    @property
    def meridians(self) -> list[tuple[float, str]]:
        ticks = round_ticks(self.box.west, self.box.east, self.size[0] / 60, inside=True)
        return [(self.x(t), _degrees(float(near_longitude(np.array(t), 0)), "EW")) for t in ticks]

    @property
    def parallels(self) -> list[tuple[float, str]]:
        ticks = round_ticks(self.box.south, self.box.north, self.size[1] / 40, inside=True)
        return [(self.y(tick), _degrees(tick, "NS")) for tick in ticks]

    def path(self, shape: Any) -> str:
        """A polygon's border, as an SVG path."""
        import shapely

        simple = shape.simplify((self.box.north - self.box.south) / LARGE_PIXELS)
        rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(simple)))
        lines = []
        for lon, lat in (shapely.get_coordinates(ring).T for ring in rings):
            lon = lon + near_longitude(lon.mean(), (self.box.west + self.box.east) / 2) - lon.mean()
            points = zip(self.x(lon), self.y(lat), strict=True)
            lines.append("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points))
        return "".join(lines)


def _degrees(value: float, hemispheres: str) -> str:
    return f"{abs(value):.7g}°{hemispheres[value < 0]}"


def _at_pixels(task: MapsTask, names: Collection[str], pixels: int) -> Fields:
    """On (period, row, column); a variable with no dimension of its own has one period."""
    store = StoreReader(task.store)
    cells = CellFinder(store.mesh).cells_of(picture_canvas(task.box, pixels))
    if store.mesh.is_scattered:
        cells = grown(cells, _SITE_RADIUS_SHARE * pixels)
    fields = store.cells(names, task.level, cells.ravel())
    return {name: values.T.copy().reshape(-1, *cells.shape) for name, values in fields.items()}


def png_url(picture: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"


def _pictures(values: np.ndarray, scale: Scale) -> Pictures:
    return Pictures(scale, [png_url(coloured_png(one, scale)) for one in values])


def _anomaly_scale(values: np.ndarray) -> Scale:
    """Orange for calm and purple for windy, which stay apart without colour vision."""
    from matplotlib import colormaps, colors

    reach = float(np.percentile(np.abs(values[np.isfinite(values)]), 99))
    step = next((step for step in (0.5, 1, 2, 3, 4, 6, 10) if 4 * step >= reach), 20)
    shades = colormaps["PuOr"](np.linspace(0.05, 0.95, 9))
    return Scale(tuple((n - 3.5) * step for n in range(8)), tuple(map(colors.to_hex, shades)))


def draw_maps(task: MapsTask) -> dict[str, Pictures]:
    """By variable. Maps that would say nothing are left out."""
    if task.scales is not None:
        fields = _at_pixels(task, task.scales, LARGE_PIXELS)
        return {name: _pictures(fields[name], scale) for name, scale in task.scales.items()}
    names = "monthly_mean_speed", "annual_anomaly_percent", "annual_coverage_percent"
    months, anomalies, coverages = _at_pixels(task, names, _SMALL_PIXELS).values()
    maps = {}
    if scale := scale_for(LAYERS["mean_speed"], months[:, ::2, ::2]):
        maps["monthly_mean_speed"] = _pictures(months, scale)
    sample = anomalies[:, ::2, ::2]
    if len(anomalies) > 1 and np.isfinite(sample).any():
        maps["annual_anomaly_percent"] = _pictures(anomalies, _anomaly_scale(sample))
    coverage = mean_of_years(coverages)
    if (coverage < _COVERAGE_SCALE.breaks[-1]).any():
        maps["annual_coverage_percent"] = _pictures(coverage[None], _COVERAGE_SCALE)
    return maps

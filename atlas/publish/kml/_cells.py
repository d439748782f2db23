"""Cells as KML: polygons with balloons, and arrows."""

import math
from typing import NamedTuple

import numpy as np

from atlas.formats._deflate import Bytes
from atlas.formats.gis._kml import Document, placemarks
from atlas.formats.text._template import Texts, fill, numbers
from atlas.publish._geometry import METRES_PER_DEGREE, Box, Outlines
from atlas.publish._layers import DIRECTION, Scale
from atlas.wind.geometry._locate import near_longitude

OPACITY = 0.75
_UNKNOWN_COLOUR = "#ffffff"
# A site's square is smaller than a pixel from afar, but its outline keeps this width.
_SITE_LINE_PIXELS = 8
_RING = [0, 1, 2, 3, 0]
# Tail, tip, barb, tip, barb: along the wind and across it, in lengths of the arrow.
_ARROW = np.array([(-0.5, 0.0), (0.5, 0.0), (0.2, 0.16), (0.5, 0.0), (0.2, -0.16)])


def _coordinates(lat: np.ndarray, lon: np.ndarray) -> Texts:
    return numbers(np.stack([lon, lat], axis=-1), 6, form=" ".join(["{},{}"] * lat.shape[1]))


def _halves(lat: np.ndarray, lon: np.ndarray) -> list[str]:
    """The coordinates of a cell's two parts, on either side of 180 degrees."""
    import shapely
    from shapely.geometry.polygon import orient

    cell = shapely.Polygon(np.column_stack([near_longitude(lon, 180.0), lat])).convex_hull
    texts = []
    for west, turn in ((0.0, 0.0), (180.0, -360.0)):
        part = orient(shapely.clip_by_rect(cell, west, -91.0, west + 180.0, 91.0))
        texts.append(" ".join(f"{x + turn:.6f},{y:.6f}" for x, y in shapely.get_coordinates(part)))
    return texts


class Polygons(NamedTuple):
    """The shapes of a list of cells, ready to be written in any colours."""

    whole: np.ndarray
    rings: Texts
    halves: list[list[str]]
    """For the cells that are not ``whole``: GIS programs would draw them round the world."""

    @classmethod
    def of(cls, outlines: Outlines) -> "Polygons":
        lat, lon = outlines
        east, north = lon - lon[:, :1], lat - lat[:, :1]
        area = (east * np.roll(north, -1, axis=1) - north * np.roll(east, -1, axis=1)).sum(axis=1)
        # KML wants rings anticlockwise.
        order = np.where(area[:, None] < 0, _RING[::-1], _RING)
        lat, lon = (np.take_along_axis(corners, order, axis=1) for corners in outlines)
        middle = lon.mean(axis=1, keepdims=True)
        lon = lon + (near_longitude(middle, 0.0) - middle)
        whole = np.abs(lon).max(axis=1) < 180.0 + 1e-6
        rings = _coordinates(lat[whole], lon[whole].clip(-180.0, 180.0))
        return cls(whole, rings, [*map(_halves, lat[~whole], lon[~whole])])

    def placemarks(
        self,
        names: Texts,
        classes: np.ndarray,
        html: Texts,
        data: dict[str, Texts],
        prefix: str = "c",
    ) -> Bytes:
        """``classes`` choose among the styles of ``add_cell_styles``."""
        styles = numbers(classes, form=prefix + "{}")

        def of(rows: np.ndarray | slice) -> tuple[Texts, Texts, Texts, dict[str, Texts]]:
            own = {key: values.pick(rows) for key, values in data.items()}
            return names.pick(rows), styles.pick(rows), html.pick(rows), own

        split = zip(self.halves, np.argwhere(~self.whole), strict=True)
        parts = [placemarks("two polygons", halves, *of(row)) for halves, row in split]
        whole = placemarks("polygon", [self.rings], *of(self.whole if parts else slice(None)))
        return b"".join([whole, *parts]) if parts else whole


def add_cell_styles(
    document: Document, scale: Scale, balloon_html: str, scattered: bool, prefix: str = "c"
) -> None:
    """One for each class, and a faint one, still open to clicks, for an unknown value."""
    for number, colour in enumerate([*scale.colours, _UNKNOWN_COLOUR]):
        document.style(
            f"{prefix}{number}",
            fill=colour,
            opacity=OPACITY if number < len(scale.colours) else 0.01,
            line=colour if scattered else None,
            width=_SITE_LINE_PIXELS,
            balloon_html=balloon_html,
        )


def add_arrow_style(document: Document, balloon_html: str) -> None:
    document.style("arrow", line="#ffffff", width=2, balloon_html=balloon_html)


def arrows(lat: np.ndarray, lon: np.ndarray, direction: np.ndarray, metres: float) -> Bytes:
    """Arrows of that length that fly with a wind from ``direction`` (degrees); none for NaN."""
    lat, lon, direction = (values[np.isfinite(direction)] for values in (lat, lon, direction))
    if not len(direction):
        return b""
    towards = np.radians(direction + 180.0)[:, None]
    along, across = _ARROW.T * (metres / METRES_PER_DEGREE)
    north = along * np.cos(towards) - across * np.sin(towards)
    east = along * np.sin(towards) + across * np.cos(towards)
    east /= np.maximum(np.cos(np.radians(lat)), 0.01)[:, None]
    line = _coordinates((lat[:, None] + north).clip(-90, 90), (lon[:, None] + east).clip(-180, 180))
    degrees = numbers(direction, 1)
    name = fill("From {degrees}°", degrees=degrees)
    html = fill("<h3>Prevailing wind from {degrees}°</h3>", degrees=degrees)
    return placemarks("line", [line], name, "arrow", html, {DIRECTION: degrees})


def middle_cells(known: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """In each square of that side, the row and column of the known cell nearest its middle."""
    rows, columns = np.nonzero(known)
    (down, up), (along, across) = np.divmod(rows, side), np.divmod(columns, side)
    blocks = down * known.shape[1] + along
    order = np.lexsort((np.hypot(up - side // 2, across - side // 2), blocks))
    first = order[np.unique(blocks[order], return_index=True)[1]]
    return rows[first], columns[first]


def look_at(document: Document, box: Box) -> None:
    lat, lon = (box.south + box.north) / 2.0, (box.west + box.east) / 2.0
    metres = min(1.8 * max(box.sides) * METRES_PER_DEGREE, 2e7)
    document.look_at(lat, math.remainder(lon, 360.0), metres)

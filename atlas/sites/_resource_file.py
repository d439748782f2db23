"""A ``.wrg``, ``.rsf`` or ``.mrg`` file, whichever it is."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.formats._site import Datum, Site
from atlas.formats.mascot._mrg import read_mrg
from atlas.formats.wasp._wrg import read_wrg
from atlas.wind.climate._table import ClimateTable

RESOURCE_SUFFIXES = (".wrg", ".rsf", ".mrg")
# Positions may be rounded to whole metres.
_ROUNDING_METRES = 1.01


def open_resource(
    path: AnyPath, datum: Datum
) -> tuple[ResourceGrid | None, Site | None, Iterator[ResourcePoints]]:
    """The header's grid and south-west point, where there are any, and the rows in pieces."""
    suffix = Path(path).suffix.lower()
    if suffix not in RESOURCE_SUFFIXES:
        raise InputError(
            f"{path} is not named as a resource file. Give a .wrg, .rsf or .mrg; "
            "a .tab or .mwt goes to --mast."
        )
    if suffix == ".mrg":
        return read_mrg(path, datum=datum)
    grid, pieces = read_wrg(path)
    return grid, None, pieces


class Lattice(NamedTuple):
    grid: ResourceGrid
    rows: np.ndarray
    """The number of each point's row, on (y, x)."""


class ResourceFile:
    """A file that was checked whole. Only its places stay in memory."""

    def __init__(self, path: AnyPath, datum: Datum) -> None:
        self.path, self.datum = path, datum
        self.header, self.corner, pieces = open_resource(path, datum)
        places = np.hstack([[piece.x, piece.y, piece.height] for piece in pieces])
        self.metres, self.heights = places[:2], places[2]

    def pieces(self) -> Iterator[ResourcePoints]:
        return open_resource(self.path, self.datum)[2]

    def rows(self, wanted: np.ndarray) -> ResourcePoints:
        """The rows with these numbers, in this order."""
        distinct, back = np.unique(wanted, return_inverse=True)
        found, start = [], 0
        for piece in self.pieces():
            found.append(
                piece[distinct[(distinct >= start) & (distinct < start + len(piece))] - start]
            )
            if (start := start + len(piece)) > distinct[-1]:
                break
        return ResourcePoints.concatenate(found)[back]

    def lattice(self) -> Lattice:
        """The complete grid that the rows form."""
        xy, heights = self.metres, self.heights
        if np.ptp(heights) > 0.05:
            raise InputError(
                f"{self.path}: the height runs from {heights.min():g} to {heights.max():g} m, and "
                "a grid has one height. Put each height in a file of its own."
            )
        grid = _fitted_grid(self.header, xy)
        offsets = xy - [[grid.x_min], [grid.y_min]]
        index = np.rint(offsets / grid.cell)
        cells = index[1] * grid.nx + index[0]
        if (
            np.abs(offsets - index * grid.cell).max() > _ROUNDING_METRES
            or index[0].max() >= grid.nx
            or grid.nx * grid.ny != len(cells)
            or not np.array_equal(np.sort(cells), np.arange(len(cells)))
        ):
            raise InputError(
                f"{self.path}: x and y do not give each point of a grid of square cells once. "
                "Correct the rows; scattered points belong in a .rsf."
            )
        return Lattice(grid, np.argsort(cells).reshape(grid.ny, grid.nx))


def _fitted_grid(header: ResourceGrid | None, xy: np.ndarray) -> ResourceGrid:
    west, south = xy.min(axis=1).tolist()
    if header is not None:
        if max(abs(west - header.x_min), abs(south - header.y_min)) <= min(0.51, header.cell / 4):
            return header
        return ResourceGrid(header.nx, header.ny, west, south, header.cell)
    nx, ny = (len(np.unique(axis)) for axis in xy)
    cell = float(np.ptp(xy, axis=1).max()) / max(nx - 1, ny - 1, 1) or 1.0
    return ResourceGrid(nx, ny, west, south, cell)


def used_fits(
    frequency: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Scale and shape, with NaN for an unused sector's, which in a file may be anything."""
    used = frequency > 0
    # A scale that was rounded to zero is a calm.
    return np.where(used, np.maximum(scale, 0.01), np.nan), np.where(used, shape, np.nan)


def weibull_table(
    frequency: np.ndarray, scale: np.ndarray, shape: np.ndarray, edges: np.ndarray
) -> ClimateTable:
    """A table from fits as files hold them."""
    with np.errstate(over="ignore"):
        return ClimateTable.from_weibull(frequency, *used_fits(frequency, scale, shape), edges)

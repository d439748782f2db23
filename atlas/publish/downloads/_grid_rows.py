"""Resource grids by blocks of points: a task formats a block's rows, and one lays them in order."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.formats._resource import ResourcePoints
from atlas.formats.gis._prj import format_prj
from atlas.formats.mascot._mrg import mrg_rows
from atlas.formats.wasp._wrg import wrg_rows
from atlas.publish._edition import Work
from atlas.store._location import Location

GRID_NOTES = """\
Positions are metres in the projection of the .prj file, and sectors count from its grid north.
A point with no values has frequencies of 0. Weibull parameters are energy fits. Energy in a .mrg is
before losses, and the latitude and longitude in its header are in the Tokyo datum, for MASCOT.
"""

PointsOf = Callable[[], ResourcePoints]
"""Gives a block's points, x fastest."""


class GridFile(NamedTuple):
    target: Location
    header: bytes = b""

    @property
    def is_mascot(self) -> bool:
        return self.target.name.endswith(".mrg")


def write_prj(file: Location, crs: str) -> None:
    from pyproj import CRS

    file.write_bytes(format_prj(CRS(crs)).encode())


def _part(parts: Location, block: Tile, is_mascot: bool) -> Location:
    return parts / f"{block.name}.{'mrg' if is_mascot else 'wrg'}"


def _write_rows(points_of: PointsOf, block: Tile, parts: Location, with_mascot: bool) -> None:
    points = points_of()
    _part(parts, block, False).write_bytes(wrg_rows(points))
    if with_mascot:
        y_fastest = np.arange(block.cells).reshape(block.shape).T.ravel()
        _part(parts, block, True).write_bytes(mrg_rows(points[y_fastest]))


def _join(file: GridFile, blocks: list[Tile], parts: Location) -> None:
    """All rows are equally long, so each line of a block has a known place."""
    last = max(blocks)
    with file.target.writing() as path, path.open("wb") as joined:
        joined.write(file.header)
        for block in blocks:
            rows = np.frombuffer(_part(parts, block, file.is_mascot).read_bytes(), np.uint8)
            if file.is_mascot:
                lines, first, length = range(block.x0, block.x1), block.y0, last.y1
            else:
                lines, first, length = range(block.y0, block.y1), block.x0, last.x1
            for line, text in zip(lines, rows.reshape(len(lines), -1), strict=True):
                joined.seek(len(file.header) + (line * length + first) * len(rows) // block.cells)
                joined.write(text.data)


def grid_work(files: list[GridFile], blocks: Mapping[Tile, PointsOf], parts: Location) -> Work:
    """The ``files`` are of one grid, which the ``blocks`` cover."""
    with_mascot = any(file.is_mascot for file in files)
    return Work(
        [
            partial(_write_rows, points, block, parts, with_mascot)
            for block, points in blocks.items()
        ],
        [partial(_join, file, list(blocks), parts) for file in files],
    )

"""A terrain-following mesh that faces the wind.

A field is one flat float32 array over (along, up, across), with a rim of ghost cells. So a
neighbour is a fixed stride away, and each kernel is one loop that the compiler can vectorise.
Levels are evenly spaced in ``ln(z + z0)``: plain means and differences then keep the log law.
"""

from typing import NamedTuple

import numpy as np

ALONG, ACROSS, UP = range(3)
RIM = ((2, 2), (1, 1), (1, 1))
"""Ghost cells. Advection looks two cells upwind, and only the inlet and the outlet are open."""
INSIDE = np.s_[2:-2, 1:-1, 1:-1]
# A bare literal would turn a kernel's arithmetic into float64, at half the speed.
ZERO, HALF, ONE, TINY = np.float32(0), np.float32(0.5), np.float32(1), np.float32(1e-20)
Index = np.uint64 | int
"""Unsigned in kernels, which spares every index a test for its sign."""


class Columns(NamedTuple):
    """The ground under a mesh, in metres. The wind comes from the start of ``along``."""

    along: np.ndarray
    """The cells' edges, as is ``across``, which runs to the wind's left."""
    across: np.ndarray
    corners: np.ndarray
    """The elevation on (along, across) edges, so that a cliff keeps its brink. Zero at the rim."""
    roughness: np.ndarray
    """On (along, across) cells."""
    levels: np.ndarray
    """The nodes' heights over level ground, and last that of the ghosts above the lid."""
    inflow_roughness: float

    @property
    def elevation(self) -> np.ndarray:
        return centres(centres(self.corners).T).T

    @property
    def faces(self) -> np.ndarray:
        """The heights of the cells' floors over level ground, and last the lid's."""
        raised = self.levels + self.inflow_roughness
        return np.append(0, np.sqrt(raised[:-1] * raised[1:]) - self.inflow_roughness)

    @property
    def squeeze(self) -> np.ndarray:
        """Each column's depth over that on level ground."""
        return 1 - self.elevation / self.faces[-1]


class Mesh(NamedTuple):
    """A value of a face belongs to the cell behind it. The first axis of a table is the axis."""

    shape: tuple[int, int, int]
    strides: tuple[Index, Index, Index]
    start: Index
    stop: Index
    inside: np.ndarray
    """One, or zero in ghost cells."""
    volume: np.ndarray
    area: np.ndarray
    """Of each face, seen along its axis. Zero where no air may pass."""
    conductance: np.ndarray
    """What a difference across a face adds to the gradient times the face."""
    slope: np.ndarray
    """Of the cell's level, along and across."""
    inverse_span: np.ndarray
    """One over the distance between a cell's two neighbours."""
    skew: np.ndarray
    """The weight of a level's slope in diffusion, along and across."""


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2


def merged(edges: np.ndarray, widest: float = np.inf) -> np.ndarray:
    """The indices of the edges that stay when neighbours join, up to a width."""
    kept = [0]
    while (at := kept[-1]) < len(edges) - 1:
        kept.append(at + (2 if at + 2 < len(edges) and edges[at + 2] - edges[at] <= widest else 1))
    return np.array(kept)


def cube(mesh: Mesh, field: np.ndarray) -> np.ndarray:
    """A view on (..., along, up, across), with the ghosts."""
    return field.reshape(*field.shape[:-1], *mesh.shape)


def _with_next(values: np.ndarray, axis: int) -> np.ndarray:
    return (values + np.roll(values, -1, axis)) / 2


def make_mesh(columns: Columns) -> Mesh:
    dx = np.pad(np.diff(columns.along), RIM[0], "edge")[:, None, None]
    dy = np.pad(np.diff(columns.across), RIM[2], "edge")
    dz = np.pad(np.diff(columns.faces), RIM[1], "edge")[:, None]
    z = np.append(2 * columns.levels[0] - columns.levels[1], columns.levels)[:, None]
    corners = np.pad(columns.corners, RIM[::2], "edge")
    # The middles of each column's sides, along and across.
    sides = centres(corners.T).T[:, None], centres(corners)[:, None]
    lid = columns.faces[-1]
    squeeze = 1 - centres(sides[ALONG]) / lid
    shape = len(dx), len(dz), len(dy)

    def table(*rows: np.ndarray) -> np.ndarray:
        return np.stack([np.broadcast_to(r, shape) for r in rows], dtype=np.float32).reshape(
            len(rows), -1
        )

    inside = np.zeros(shape, bool)
    inside[INSIDE] = True
    onward = [np.roll(inside, -1, axis) for axis in (0, 2, 1)]
    fading = np.maximum(1 - z / lid, 0)
    slope = np.diff(sides[ALONG], axis=0) / dx * fading, np.diff(sides[ACROSS]) / dy * fading
    sideways = (
        (inside | onward[ALONG]) * dy * dz * (1 - sides[ALONG][1:] / lid),
        (inside & onward[ACROSS]) * dx * dz * (1 - sides[ACROSS][..., 1:] / lid),
    )
    tilt = 1 + sum(_with_next(part, 1) ** 2 for part in slope)
    rise = np.diff(z, axis=0, append=2 * z[-1:]) * squeeze
    volume = inside * dx * dy * dz * squeeze
    spans = 0.5 / dx, 0.5 / dy, 0.5 / np.gradient(z, axis=0) / squeeze
    aloft = np.roll(inside, 1, 1) * volume * spans[UP]
    plane = shape[1] * shape[2]
    return Mesh(
        shape,
        (np.uint64(plane), np.uint64(1), np.uint64(shape[2])),
        np.uint64(RIM[0][0] * plane),
        np.uint64((shape[0] - RIM[0][1]) * plane),
        table(inside)[0],
        table(volume)[0],
        table(*sideways, (inside & onward[UP]) * dx * dy),
        table(
            sideways[ALONG] / _with_next(dx, 0),
            sideways[ACROSS] / _with_next(dy, 0),
            inside * dx * dy * tilt / rise,
        ),
        table(*slope),
        table(*spans),
        table(*(-aloft * slope[axis] * spans[axis] for axis in (ALONG, ACROSS))),
    )

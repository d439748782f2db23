"""Grids from lines: elevation from contours, and roughness from the lines where it changes."""

from collections.abc import Sequence

import numpy as np

from atlas.wind._grid import Grid, fill_nearest


def _densified(line: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The line's points and more between them, and the position of each in vertex numbers."""
    pieces = np.maximum(np.ceil(np.hypot(*np.diff(line, axis=0).T) / spacing), 1)
    vertices = np.arange(len(line))
    position = np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), vertices)
    return np.stack([np.interp(position, vertices, axis) for axis in line.T], axis=1), position


def grid_contours(lines: Sequence[np.ndarray], heights: Sequence[float], grid: Grid) -> np.ndarray:
    """Elevation on triangles between contours (point, 2), and as at their edge beyond them.

    Summits are flat at their top contour, unless a spot height marks them. ``ValueError`` means
    that the lines span no area.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    dense = [_densified(line, 4 * grid.step)[0] for line in lines]
    values = np.repeat(heights, [len(line) for line in dense])
    points = (np.concatenate(dense) - [grid.x0, grid.y0]) / grid.step
    _, kept = np.unique(points.round() @ [1, grid.nx + 1], return_index=True)
    try:
        surface = LinearNDInterpolator(points[kept], values[kept])
    except QhullError as error:
        raise ValueError("the contours lie on one straight line") from error
    elevation = surface(*np.meshgrid(np.arange(grid.nx), np.arange(grid.ny)))
    return fill_nearest(elevation.astype(np.float32))


def _left_normals(line: np.ndarray, position: np.ndarray) -> np.ndarray:
    """At a vertex it is the sum of both segments' normals, which tells the side at any angle."""
    along = np.diff(line, axis=0)
    normals = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
    ends = normals[[-1, 0]] if (line[0] == line[-1]).all() else normals[[0, -1]]
    padded = np.concatenate([ends[:1], normals, ends[1:]])
    return padded[np.ceil(position).astype(int)] + padded[np.floor(position).astype(int) + 1]


def grid_sides(lines: Sequence[np.ndarray], sides: np.ndarray, grid: Grid) -> np.ndarray:
    """The value on each point's side of the nearest line. ``sides`` is (line, left and right).

    Lines have two or more points, no two neighbours alike, and lie inside the grid.
    """
    from scipy.ndimage import binary_dilation
    from scipy.spatial import KDTree

    dense = [_densified(line, grid.step / 3) for line in lines]
    normals = np.concatenate([_left_normals(a, b[1]) for a, b in zip(lines, dense, strict=True)])
    owner = np.repeat(np.arange(len(lines)), [len(points) for points, _ in dense])
    points = (np.concatenate([points for points, _ in dense]) - [grid.x0, grid.y0]) / grid.step
    beside = np.zeros(grid.shape, bool)
    beside[tuple(points.round().astype(int).T[::-1])] = True
    rows, columns = np.nonzero(binary_dilation(beside, iterations=2))
    places = np.stack([columns, rows], axis=1)
    nearest = KDTree(points).query(places)[1]
    on_right = ((places - points[nearest]) * normals[nearest]).sum(axis=1) < 0
    values = np.full(grid.shape, np.nan, np.float32)
    values[rows, columns] = sides[owner[nearest], on_right.astype(int)]
    return fill_nearest(values)

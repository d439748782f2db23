"""Grids from lines: elevation from contours, and roughness from the lines where it changes."""

from collections.abc import Sequence

import numpy as np

from atlas.wind.geometry._grid import Grid, fill_nearest


def _densified(line: np.ndarray, spacing: float) -> np.ndarray:
    """The line's points, and more between them."""
    if len(line) == 1:  # Spot heights may come by the hundred thousand.
        return line
    pieces = np.maximum(np.ceil(np.hypot(*np.diff(line, axis=0).T) / spacing), 1)
    vertices = np.arange(len(line))
    position = np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), vertices)
    return np.stack([np.interp(position, vertices, axis) for axis in line.T], axis=1)


def grid_contours(lines: Sequence[np.ndarray], heights: Sequence[float], grid: Grid) -> np.ndarray:
    """Elevation on triangles between contours (point, 2), and as at their edge beyond. All in m.

    Summits are flat at their top contour, unless a spot height marks them. ``ValueError`` means
    that the lines span no area.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    dense = [_densified(line, 4 * grid.step) for line in lines]
    values = np.repeat(heights, [len(line) for line in dense])
    points = (np.concatenate(dense) - [grid.x0, grid.y0]) / grid.step
    _, kept = np.unique(points.round() @ [1, grid.nx + 1], return_index=True)
    try:
        surface = LinearNDInterpolator(points[kept], values[kept])
    except QhullError as error:
        raise ValueError("the contours lie on one straight line") from error
    elevation = surface(*np.meshgrid(np.arange(grid.nx), np.arange(grid.ny)))
    return fill_nearest(elevation.astype(np.float32))


def _left_normals(line: np.ndarray) -> np.ndarray:
    """On (segment, its start, middle and end, 2).

    At a vertex it is the sum of both segments' normals, which tells the side at any angle.
    """
    along = np.diff(line, axis=0)
    normals = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
    ends = normals[[-1, 0]] if (line[0] == line[-1]).all() else normals[[0, -1]]
    padded = np.concatenate([ends[:1], normals, ends[1:]])
    return np.stack([padded[:-2] + normals, normals, normals + padded[2:]], axis=1)


def grid_sides(lines: Sequence[np.ndarray], sides: np.ndarray, grid: Grid) -> np.ndarray:
    """The value on each point's side of the nearest line. ``sides`` is (line, left and right).

    Lines have two or more points, no two neighbours alike, and lie inside the grid.
    """
    import shapely
    from scipy.ndimage import binary_dilation

    lines = [(line - [grid.x0, grid.y0]) / grid.step for line in lines]
    # Only points beside a line are tested; the rest are as the nearest of those.
    beside = np.zeros(grid.shape, bool)
    for line in lines:
        beside[tuple(_densified(line, 0.5).round().astype(int).T[::-1])] = True
    rows, columns = np.nonzero(binary_dilation(beside, iterations=2))
    places = np.stack([columns, rows], axis=1)

    segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    tree = shapely.STRtree(shapely.linestrings(segments))
    nearest = tree.nearest(shapely.points(places))
    start, along = segments[nearest, 0], segments[nearest, 1] - segments[nearest, 0]
    share = np.clip(((places - start) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    part = (share > 0).astype(int) + (share == 1)
    normal = np.concatenate([_left_normals(line) for line in lines])[nearest, part]
    on_right = ((places - start - share[:, None] * along) * normal).sum(axis=1) < 0

    by_segment = np.repeat(sides, [len(line) - 1 for line in lines], axis=0)
    values = np.full(grid.shape, np.nan, np.float32)
    values[rows, columns] = by_segment[nearest, on_right.astype(int)]
    return fill_nearest(values)

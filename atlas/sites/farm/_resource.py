"""Hub climates from ``.rsf``, ``.wrg`` and ``.mrg`` files."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._words import listed
from atlas.formats._resource import ResourcePoints
from atlas.sites._projection import Projection
from atlas.sites._resource_file import ResourceFile, open_resource, weibull_table
from atlas.sites.farm._hubs import SAME_HEIGHT, Hubs
from atlas.sites.farm._layout import Layout, check_count, choose_turbines, numbered
from atlas.sites.farm._options import FarmOptions
from atlas.wind.energy._wakes import SPEED_STEP

_logger = logging.getLogger(__name__)

_EDGES = np.arange(0.0, 51.01, SPEED_STEP)
_ROW_REACH = 5.0  # Metres within which a row of a .rsf belongs to a turbine.
_LEAST_TOTAL_FREQUENCY = 0.95


class _Level(NamedTuple):
    """A Weibull climate at one height. Arrays are on (sector)."""

    height: float
    elevation: float
    frequency: np.ndarray
    scale: np.ndarray
    shape: np.ndarray


def hubs_of_rows(options: FarmOptions) -> Hubs:
    """A turbine at each row of a ``.rsf``."""
    path = options.resources[0]
    grid, _, pieces = open_resource(path, options.datum)
    if grid is not None:
        raise InputError(f"{path} is a grid, and holds no turbines. Pass them as --layout.")
    rows = next(pieces)
    check_count(path, len(rows) + sum(map(len, pieces)))
    names = numbered([] if rows.names is None else rows.names.tolist())
    heights = np.full(len(rows), options.hub_height or np.nan)
    types = choose_turbines(options, [""] * len(rows))
    metres = np.array([rows.x, rows.y])
    projection = Projection.beside(path) or options.projection
    layout = Layout(str(path), names, metres, projection, None, heights, *types)
    levels = [[_level(rows, row)] for row in range(len(rows))]
    return _hubs(options, layout, metres, projection, levels)


def hubs_from_resources(options: FarmOptions, layout: Layout) -> Hubs:
    """Climates at a layout's turbines. Several files may give several heights, or areas."""
    stated = {path: Projection.beside(path) for path in options.resources}
    projection = next(filter(None, stated.values()), options.projection)
    metres = layout.in_metres(projection, options.resources[0])
    levels: list[list[_Level]] = [[] for _ in layout.names]
    extents = []
    for path, own in stated.items():
        if own and projection and not own.agrees_with(projection, *metres[:, 0]):
            raise InputError(f"{path} is in another CRS than the first. Use files in one.")
        resource = ResourceFile(path, options.datum)
        found = _on_grid(resource, metres) if resource.header else _on_rows(resource, metres)
        for index, level in found:
            levels[index].append(level)
        (west, south), (east, north) = resource.metres.min(axis=1), resource.metres.max(axis=1)
        reach = "" if resource.header else f", with no row within {_ROW_REACH:g} m"
        extents.append(
            f"{path} (x {west:.10g} to {east:.10g}, y {south:.10g} to {north:.10g}{reach})"
        )
    if [] in levels:
        index = levels.index([])
        raise layout.error(
            index,
            f"at x {metres[0, index]:.1f}, y {metres[1, index]:.1f} is off the grid of "
            f"{listed(extents)}. Move it, or check the coordinates and --crs.",
        )
    return _hubs(options, layout, metres, projection, levels)


def _level(rows: ResourcePoints, row: int) -> _Level:
    by_sector = rows.sector_frequency[row], rows.sector_scale[row], rows.sector_shape[row]
    return _Level(rows.height[row], rows.elevation[row], *by_sector)


def _blend(levels: Sequence[_Level], weights: Sequence[float] | np.ndarray) -> _Level:
    """Interpolate. A fit counts only where its sector has wind."""
    height, elevation, frequency, scale, shape = map(np.array, zip(*levels, strict=True))
    shares = np.asarray(weights) / np.sum(weights)
    fitted = shares[:, None] * (frequency > 0)
    fitted /= np.maximum(fitted.sum(axis=0), 1e-300)
    fits = ((fitted * values).sum(axis=0) for values in (scale, shape))
    return _Level(float(shares @ height), float(shares @ elevation), shares @ frequency, *fits)


def _on_rows(resource: ResourceFile, metres: np.ndarray) -> list[tuple[int, _Level]]:
    """The rows at each turbine's position: one for each height."""
    pairs = []
    for index, (x, y) in enumerate(metres.T):
        gaps = np.hypot(resource.metres[0] - x, resource.metres[1] - y)
        pairs += [(index, row) for row in np.flatnonzero(gaps <= min(gaps.min() + 0.1, _ROW_REACH))]
    if not pairs:
        return []
    rows = resource.rows(np.array([row for _, row in pairs]))
    return [(index, _level(rows, at)) for at, (index, _) in enumerate(pairs)]


def _on_grid(resource: ResourceFile, metres: np.ndarray) -> list[tuple[int, _Level]]:
    """Bilinear between the four points around each turbine, as far as they hold a climate."""
    grid, numbers = resource.lattice()
    last = np.array([[grid.nx], [grid.ny]]) - 1
    steps = (metres - [[grid.x_min], [grid.y_min]]) / grid.cell
    inside = np.flatnonzero(((steps >= -0.5) & (steps <= last + 0.5)).all(axis=0))
    if not len(inside):
        return []
    steps = steps[:, inside].clip(0, last)
    low = np.floor(steps).astype(int)
    # On (axis, turbine, corner). Offset 0 weighs 1 - share, and offset 1 weighs share.
    offsets, share = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])[:, None], (steps - low)[..., None]
    weights = (1 - share * (1 - 2 * offsets) - offsets).prod(axis=0)
    columns, lines = np.minimum(low[..., None] + offsets, last[..., None])
    rows = resource.rows(numbers[lines, columns].ravel())
    found = []
    for at, index in enumerate(inside):
        around = [_level(rows, 4 * at + corner) for corner in range(4)]
        nearest = around[weights[at].argmax()]
        usable = weights[at] * [level.frequency.any() for level in around]
        found.append((int(index), _blend(around, usable) if nearest.frequency.any() else nearest))
    return found


def _hub_height(layout: Layout, index: int, levels: list[_Level]) -> float:
    """A resource file is made for a hub height, so a lone one wins over a curve's suggestion."""
    if not np.isnan(layout.hub_heights[index]):
        return float(layout.hub_heights[index])
    return levels[0].height if len(levels) == 1 else float(layout.heights_or_suggested()[index])


def _at_height(layout: Layout, index: int, levels: list[_Level], shear: float | None) -> _Level:
    levels = sorted((level for level in levels if level.frequency.any()), key=lambda v: v.height)
    if not levels:
        raise layout.error(index, "stands where the resource has no climate. Move it.")
    heights = np.array([level.height for level in levels])
    if (np.diff(heights) < 0.05).any():
        raise layout.error(index, "has two climates at one height. Remove one, or its file.")
    if heights[0] <= 0:
        raise layout.error(index, "has a climate at a height of 0 m. Correct the resource file.")
    height = _hub_height(layout, index, levels)
    nearest = levels[np.abs(heights - height).argmin()]
    if abs(nearest.height - height) <= SAME_HEIGHT:
        return nearest._replace(height=height)
    if heights[0] < height < heights[-1]:
        upper = int(np.searchsorted(heights, height))
        share = np.log(height / heights[upper - 1]) / np.log(heights[upper] / heights[upper - 1])
        return _blend(levels[upper - 1 : upper + 1], [1 - share, share])._replace(height=height)
    if shear is None:
        raise layout.error(
            index,
            f"has its hub at {height:g} m, and the resource is at "
            f"{listed(f'{own:g}' for own in heights)} m. Add a --resource at that height or "
            "beyond it, or pass --shear with the site's exponent, such as 0.14.",
        )
    return nearest._replace(height=height, scale=nearest.scale * (height / nearest.height) ** shear)


def _height_notes(layout: Layout, hubs: list[_Level]) -> list[str]:
    for given, turbine, hub in zip(layout.hub_heights, layout.turbines, hubs, strict=True):
        if np.isnan(given) and abs(turbine.hub_height - hub.height) > SAME_HEIGHT:
            return [
                f"Where no hub height is given, it is the resource's, {hub.height:g} m, and not "
                f"the {turbine.hub_height:g} m that the power curve suggests."
            ]
    return []


def _hubs(
    options: FarmOptions,
    layout: Layout,
    metres: np.ndarray,
    projection: Projection | None,
    levels: list[list[_Level]],
) -> Hubs:
    files = options.wind
    if len({len(level.frequency) for own in levels for level in own}) > 1:
        raise InputError(f"{files} differ in their number of sectors. Use files that agree.")
    hubs = [_at_height(layout, index, own, options.shear) for index, own in enumerate(levels)]
    short = [i for i, hub in enumerate(hubs) if hub.frequency.sum() < _LEAST_TOTAL_FREQUENCY]
    if short:
        _logger.warning(
            f"{files}: the frequencies at {listed(map(layout.label, short), 3)} sum to less than "
            f"{100 * _LEAST_TOTAL_FREQUENCY:g} %, and are scaled up to 100 %. Check the file."
        )
    return Hubs(
        layout,
        [weibull_table(hub.frequency, hub.scale, hub.shape, _EDGES) for hub in hubs],
        metres,
        projection.to_degrees(*metres) if projection else layout.degrees,
        np.array([hub.height for hub in hubs]),
        north="grid",
        elevation=np.array([hub.elevation for hub in hubs]),
        notes=_height_notes(layout, hubs),
    )

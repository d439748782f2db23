"""``.mrg``: MASCOT's resource grid."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from atlas._paths import AnyPath
from atlas.formats import _resource
from atlas.formats._resource import MAX_GRID_SIDE, ResourceGrid, ResourcePoints, Row, zero_for_nan
from atlas.formats._site import Datum, Site
from atlas.formats.mascot import _namelist
from atlas.formats.text._files import iterate_lines
from atlas.formats.text._lines import LARGEST_NUMBER, Lines, has_content
from atlas.formats.text._template import Column, Texts, fill, fixed
from atlas.formats.wasp._tab import MAX_SECTORS
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.climate._weibull import weibull_moment

_GROUP = "mascot_resource_grid"
_MOST_HEADER_LINES = 1000
# Heading, width and decimals. Each column has a space before it.
_CLIMATE = [("A", 6, 2), ("k", 6, 3), ("U", 6, 2), ("Annual Power", 13, 0), ("E", 8, 2)]
_OVERALL = [("x", 12, 2), ("y", 12, 2), ("alt.", 7, 1), *_CLIMATE]
_SECTOR = [("p(%)", 6, 2), *_CLIMATE]


def mrg_header(
    grid: ResourceGrid, corner: Site, sectors: int, *, datum: Datum = "tokyo", power_curve: str = ""
) -> bytes:
    """``corner`` is the south-west grid point, with the grid's height above ground."""
    entries = {
        **_namelist.position_entries(corner, datum, "SW_"),
        "SW_x_coordinate": f"{grid.x_min:.2f}",
        "SW_y_coordinate": f"{grid.y_min:.2f}",
        "nx": grid.nx,
        "ny": grid.ny,
        "dx": float(grid.cell),
        "dy": float(grid.cell),
        "height": f"{corner.height:.2f}",
        "n_wind_direction": sectors,
        "pow_file": _namelist.literal(power_curve),
    }
    overall, by_sector = (
        "".join(heading.rjust(width + 1) for heading, width, _ in columns)
        for columns in (_OVERALL, _SECTOR)
    )
    banner = " ALL WIND DIRECTION ".center(len(overall), "=")
    banner += "".join(f" {c:05.1f} ".center(len(by_sector), "=") for c in sector_centres(sectors))
    headings = overall + by_sector * sectors
    return f"{_namelist.format_namelist(_GROUP, entries)}{banner}\n{headings}\n".encode()


def mrg_rows(points: ResourcePoints) -> bytes:
    """Rows for a ``.mrg``. Pieces may be formatted apart and joined in order."""
    return b"".join(_format_piece(piece) for piece in points.pieces())


def _spaced(arrays: list[np.ndarray], columns: list[tuple[str, int, int]]) -> Texts:
    return fixed(arrays, [Column(f"value of {name}", w, d) for name, w, d in columns], " ")


def _given(values: np.ndarray | None, otherwise: np.ndarray) -> np.ndarray:
    return zero_for_nan(otherwise if values is None else values)


def _format_piece(raw: ResourcePoints) -> memoryview:
    points = raw.without_nan()
    frequency = points.sector_frequency
    means = zero_for_nan(weibull_moment(raw.sector_scale, raw.sector_shape, 1))
    cubes = frequency * weibull_moment(points.sector_scale, points.sector_shape, 3)
    with np.errstate(invalid="ignore"):
        mean = (frequency * means).sum(axis=1) / frequency.sum(axis=1)
        shares = points.power_density[:, None] * cubes / cubes.sum(axis=1, keepdims=True)
    overall = [points.x, points.y, points.elevation, points.scale, points.shape]
    overall += [_given(raw.mean_speed, mean), _given(raw.energy_wh, np.zeros_like(mean))]
    by_sector = [100.0 * frequency, points.sector_scale, points.sector_shape]
    by_sector += [_given(raw.sector_mean_speed, means)]
    by_sector += [_given(raw.sector_energy_wh, np.zeros_like(means))]
    overall.append(points.power_density)
    by_sector.append(_given(raw.sector_power_density, shares))
    return fill("{a}{b}\n", a=_spaced(overall, _OVERALL), b=_spaced(by_sector, _SECTOR)).buffer()


def read_mrg(
    path: AnyPath, *, datum: Datum = "tokyo"
) -> tuple[ResourceGrid, Site, Iterator[ResourcePoints]]:
    """The grid, its south-west point, and the rows in the file's order, a piece at a time."""
    remaining = iterate_lines(path)
    head = list(itertools.islice(remaining, _MOST_HEADER_LINES))
    lines = Lines("\n".join(head), path)
    header = _namelist.Namelist(lines, _GROUP)
    cell = header.number("dx", 1e-3, 1e6)
    if header.number("dy", 1e-3, 1e6) != cell:
        raise header.error("dy", "dy differs from dx. Export a grid of square cells.")
    grid = ResourceGrid(
        header.count("nx", MAX_GRID_SIDE),
        header.count("ny", MAX_GRID_SIDE),
        header.number("sw_x_coordinate", -1e9, 1e9),
        header.number("sw_y_coordinate", -1e9, 1e9),
        cell,
    )
    corner = header.site(datum, "sw_")
    sectors = header.count("n_wind_direction", MAX_SECTORS)
    lines.skip_headings(3, "the first row")  # The banner, the headings and a rule.
    numbered = enumerate(itertools.chain(head[lines.number :], remaining), lines.number + 1)
    rows = ((number, line) for number, line in numbered if has_content(line))
    parse = functools.partial(_points, path, sectors, corner.height)
    return grid, corner, _resource.read_rows(path, rows, parse, grid, "nx and ny")


def _values(path: AnyPath, sectors: int, rows: list[Row]) -> np.ndarray:
    fields = [heading for heading, _, _ in _OVERALL]
    fields += [f"{heading} of sector {n + 1}" for n in range(sectors) for heading, _, _ in _SECTOR]
    try:
        values = np.loadtxt([line for _, line in rows], ndmin=2, comments=None)
        if values.shape == (len(rows), len(fields)) and (np.abs(values) < LARGEST_NUMBER).all():
            return values
    except ValueError:
        pass  # Row by row, other spellings are read and a fault is named.
    return np.array([Lines(line, path, n).numbers(fields, exact=True) for n, line in rows])


def _points(path: AnyPath, sectors: int, height: float, rows: list[Row]) -> ResourcePoints:
    values = _values(path, sectors, rows)
    x, y, elevation, scale, shape, mean, energy, power_density = values[:, :8].T
    by_sector = values[:, 8:].reshape(len(values), -1, len(_SECTOR)).transpose(2, 0, 1)
    return ResourcePoints(
        *(x, y, elevation, np.full(len(x), height), scale, shape, power_density),
        sector_frequency=by_sector[0] / 100.0,
        sector_scale=by_sector[1],
        sector_shape=by_sector[2],
        mean_speed=mean,
        energy_wh=energy,
        sector_mean_speed=by_sector[3],
        sector_energy_wh=by_sector[4],
        sector_power_density=by_sector[5],
    )

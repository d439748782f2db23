"""Weibull climates at points: what ``.wrg``, ``.rsf`` and ``.mrg`` files hold."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath

HARMLESS_SCALE, HARMLESS_SHAPE = 1.0, 2.0
"""Written, beside a frequency of zero, where there is no fit."""
SCALE_RANGE, SHAPE_RANGE = (0.0, 1000.0), (0.05, 2000.0)
MAX_GRID_SIDE = 1_000_000
ROWS_AT_ONCE = 8192

Row = tuple[int, str]
"""A line's number, and its text."""


@dataclass(frozen=True)
class ResourceGrid:
    """Square cells in projected metres. ``x_min, y_min`` is the lowest grid point."""

    nx: int
    ny: int
    x_min: float
    y_min: float
    cell: float


@dataclass(frozen=True, eq=False)
class ResourcePoints:
    """Arrays on (point) or (point, sector), north first; metres, m/s and W/m2. NaN is unknown."""

    x: np.ndarray
    y: np.ndarray
    elevation: np.ndarray
    height: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    power_density: np.ndarray
    sector_frequency: np.ndarray
    """Fractions of 1."""
    sector_scale: np.ndarray
    sector_shape: np.ndarray
    names: np.ndarray | None = None
    # Only a .mrg holds the rest. Means and power densities that are absent follow from the fits.
    mean_speed: np.ndarray | None = None
    energy_wh: np.ndarray | None = None
    sector_mean_speed: np.ndarray | None = None
    sector_energy_wh: np.ndarray | None = None
    """Each sector's share of ``energy_wh``."""
    sector_power_density: np.ndarray | None = None
    """Each sector's share of ``power_density``."""

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: slice | np.ndarray) -> "ResourcePoints":
        return replace(self, **{name: array[which] for name, array in self._arrays().items()})

    def _arrays(self) -> dict[str, np.ndarray]:
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in every.items() if np.ndim(array)}

    @classmethod
    def concatenate(cls, pieces: Sequence["ResourcePoints"]) -> "ResourcePoints":
        parts = [piece._arrays() for piece in pieces]
        return replace(pieces[0], **{n: np.concatenate([p[n] for p in parts]) for n in parts[0]})

    def pieces(self) -> Iterator["ResourcePoints"]:
        for start in range(0, len(self), ROWS_AT_ONCE):
            yield self[start : start + ROWS_AT_ONCE]

    def without_nan(self) -> "ResourcePoints":
        """For formats that have no NaN: what has no fit gets frequency 0 and a harmless one."""
        fitted = ~np.isnan(self.scale + self.shape)
        sectors = ~np.isnan(self.sector_frequency + self.sector_scale + self.sector_shape)
        return replace(
            self,
            elevation=np.broadcast_to(zero_for_nan(self.elevation), len(self)),
            height=np.broadcast_to(self.height, len(self)),
            scale=np.where(fitted, self.scale, HARMLESS_SCALE),
            shape=np.where(fitted, self.shape, HARMLESS_SHAPE),
            power_density=zero_for_nan(self.power_density),
            sector_frequency=np.where(sectors, self.sector_frequency, 0.0),
            sector_scale=np.where(sectors, self.sector_scale, HARMLESS_SCALE),
            sector_shape=np.where(sectors, self.sector_shape, HARMLESS_SHAPE),
        )


def zero_for_nan(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0.0, values)


def read_rows(
    path: AnyPath,
    rows: Iterator[Row],
    parse: Callable[[list[Row]], ResourcePoints],
    grid: ResourceGrid | None,
    side_names: str,
    advice: str = "",
) -> Iterator[ResourcePoints]:
    """Checked points, a piece at a time. The last two arguments word a wrong count of rows."""
    count, last = 0, 1
    while piece := list(itertools.islice(rows, ROWS_AT_ONCE)):
        points, line_numbers = parse(piece), [number for number, _ in piece]
        _check_climates(points, path, line_numbers)
        if grid:
            _check_inside(grid, points, path, line_numbers)
        count, last = count + len(piece), line_numbers[-1]
        yield points
    if grid and count != grid.nx * grid.ny:
        raise InputError(
            f"{path}, line {last}: there are {count:,} rows, and {side_names} in the header ask "
            f"for {grid.nx * grid.ny:,}. The file may be cut short; copy it again.{advice}"
        )


def _check_climates(points: ResourcePoints, path: AnyPath, line_numbers: list[int]) -> None:
    """Refuse rows, as read, that hold no possible climate."""
    frequency = points.sector_frequency
    used = frequency > 0
    most = 1.01 + 0.001 * frequency.shape[1]
    checks = {
        "height": (points.height, (0.0, 10_000.0)),
        "frequency (%)": (100 * frequency, (0.0, 100 * most)),
        "sum of the sector frequencies (%)": (100 * frequency.sum(axis=1), (0.0, 100 * most)),
        "Weibull scale": (np.where(used, points.sector_scale, HARMLESS_SCALE), SCALE_RANGE),
        "Weibull shape": (np.where(used, points.sector_shape, HARMLESS_SHAPE), SHAPE_RANGE),
    }
    for field, (values, (low, high)) in checks.items():
        if not (right := (values >= low) & (values <= high)).all():
            place = tuple(np.argwhere(~right)[0])
            sector = f" of sector {place[1] + 1}" if len(place) > 1 else ""
            raise InputError(
                f"{path}, line {line_numbers[place[0]]}: the {field}{sector} is "
                f"{values[place]:g}. It must be from {low:g} to {high:g}."
            )


def _check_inside(
    grid: ResourceGrid, points: ResourcePoints, path: AnyPath, line_numbers: list[int]
) -> None:
    """Refuse rows that lie outside the grid of the header."""
    steps = np.array([points.x - grid.x_min, points.y - grid.y_min]) / grid.cell
    # Some headers give the corner of the first cell, half a step before its point.
    outside = ((steps < -0.51) | (steps > np.array([[grid.nx], [grid.ny]]) - 0.49)).any(axis=0)
    if outside.any():
        row = int(outside.argmax())
        raise InputError(
            f"{path}, line {line_numbers[row]}: x, y = {points.x[row]:.10g}, {points.y[row]:.10g} "
            "is outside the grid that the header describes. Correct one of them."
        )

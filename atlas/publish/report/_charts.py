"""The geometry of the report's charts, which a template draws as SVG."""

import math
from collections.abc import Sequence

import numpy as np

from atlas.publish._layers import decimals_of, round_step
from atlas.store._potential import SupplyRow
from atlas.wind.climate._annual import mean_of_years
from atlas.wind.climate._regional import Trend

_Ticks = list[tuple[float, str]]
_MONTH_TICKS = [(month - 0.5, str(month)) for month in range(1, 13)]


def round_ticks(low: float, high: float, most: float = 5, inside: bool = False) -> list[float]:
    """Round values that span ``low`` to ``high``, or that lie between them."""
    step = round_step((high - low or 1.0) / max(most, 1.0))
    down, up = (math.ceil, math.floor) if inside else (math.floor, math.ceil)
    first, last = down(low / step), up(high / step)
    return [round(n * step, 9) for n in range(first, max(last, first + (not inside)) + 1)]


class Chart:
    """Marks in the units of an SVG picture. NaN leaves a gap."""

    LEFT, TOP, BOTTOM, HEIGHT = 40, 8, 168, 190

    def __init__(
        self, width: int, span: tuple[float, float], x_ticks: _Ticks, y_ticks: list[float]
    ) -> None:
        self.width, self.right = width, width - 14
        self._span, self._range = span, (y_ticks[0], y_ticks[-1])
        self.x_ticks = [(self.x(value), label) for value, label in x_ticks]
        self.y_ticks = [(self.y(value), f"{value:.{decimals_of(y_ticks)}f}") for value in y_ticks]
        self.bars: list[tuple[float, float, float]] = []
        self.dots: list[tuple[float, float]] = []
        self.lines: list[tuple[str, str]] = []

    def x(self, value: float) -> float:
        return round(float(np.interp(value, self._span, (self.LEFT, self.right))), 1)

    def y(self, value: float) -> float:
        return round(float(np.interp(value, self._range, (self.BOTTOM, self.TOP))), 1)

    def add_line(self, kind: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        steps, pen = [], "M"
        for x, y in zip(xs, ys, strict=True):
            if np.isfinite(y):
                steps.append(f"{pen}{self.x(x)},{self.y(y)}")
            pen = "L" if np.isfinite(y) else "M"
        self.lines.append((kind, "".join(steps)))

    def add_bars(self, edges: Sequence[float], heights: Sequence[float]) -> None:
        for low, high, height in zip(edges, edges[1:], heights, strict=False):
            if height > 0:
                width = round(self.x(high) - self.x(low) - 2, 1)
                self.bars.append((self.x(low) + 1, self.y(height), width))


def _year_chart(
    width: int, years: list[int], normalised: np.ndarray, level: float, y_ticks: list[float]
) -> Chart:
    every_year = list(range(years[0], years[-1] + 1))
    series = np.full(len(every_year), np.nan)
    series[np.subtract(years, years[0])] = normalised
    ticks = round_ticks(years[0], years[-1], width / 70, inside=True)
    span = years[0] - 0.5, years[-1] + 0.5
    chart = Chart(width, span, [(year, f"{year:.0f}") for year in ticks if year % 1 == 0], y_ticks)
    chart.add_line("mean", span, [level, level])
    chart.add_line("series", every_year, series.tolist())
    chart.dots = [
        (chart.x(x), chart.y(y)) for x, y in zip(years, normalised, strict=True) if y >= 0
    ]
    return chart


def trend_chart(years: list[int], normalised: np.ndarray, trend: Trend) -> Chart:
    fit = trend.intercept + trend.slope * np.array(years)
    values = np.concatenate([normalised, fit, [0.97, 1.03]])
    y_ticks = round_ticks(np.nanmin(values), np.nanmax(values), 6)
    chart = _year_chart(560, years, normalised, 1.0, y_ticks)
    chart.add_line("fit", years, fit.tolist())
    return chart


def charts_by_month(years: list[int], normalised: np.ndarray) -> list[Chart]:
    """Each month across the years, on one scale. ``normalised`` is on (year, month)."""
    y_ticks = round_ticks(np.nanmin(normalised), np.nanmax(normalised))
    levels = zip(normalised.T, mean_of_years(normalised), strict=True)
    return [
        _year_chart(260, years, series, np.nan_to_num(mean), y_ticks) for series, mean in levels
    ]


def month_chart(normalised: np.ndarray) -> Chart:
    chart = Chart(340, (0, 12), _MONTH_TICKS, round_ticks(0.0, np.nanmax([*normalised, 1.0]), 8))
    chart.add_bars(range(13), normalised.tolist())
    chart.add_line("mean", [0, 12], [1.0, 1.0])
    return chart


def deviation_chart(percent: np.ndarray) -> Chart:
    chart = Chart(560, (0, 12), _MONTH_TICKS, round_ticks(0.0, np.nanmax([*percent, 1.0])))
    chart.add_bars(range(13), percent.tolist())
    return chart


def supply_chart(rows: list[SupplyRow]) -> Chart:
    """Capacity factor in % against MW, as steps."""
    capacity, factors = [0.0], []
    for row in rows:
        capacity += [row["capacity_mw"]] * 2
        factors += [float(row["capacity_factor_from"])] * 2
    ticks = round_ticks(0.0, capacity[-1], 4)
    x_ticks = [(tick, f"{tick:,.{decimals_of(ticks)}f}") for tick in ticks]
    chart = Chart(340, (0.0, ticks[-1]), x_ticks, round_ticks(0.0, factors[0] + 1))
    chart.add_line("series", capacity[:-1], factors)
    return chart


def error_chart(edges: list[float], counts: list[int], mean: float, deviation: float) -> Chart:
    """A histogram of equal bins, with the normal curve of that mean and standard deviation."""
    errors, curve = np.linspace(edges[0], edges[-1], 120), np.full(120, np.nan)
    if deviation > 0:
        peak = sum(counts) * (edges[1] - edges[0]) / (deviation * math.sqrt(2.0 * math.pi))
        curve = peak * np.exp(-0.5 * ((errors - mean) / deviation) ** 2)
    x_ticks = [(tick, f"{tick:g}") for tick in round_ticks(edges[0], edges[-1], 10, inside=True)]
    y_ticks = round_ticks(0.0, np.nanmax([*counts, *curve, 5.0]))
    chart = Chart(560, (edges[0], edges[-1]), x_ticks, y_ticks)
    chart.add_bars(edges, counts)
    chart.add_line("fit", errors.tolist(), curve.tolist())
    return chart

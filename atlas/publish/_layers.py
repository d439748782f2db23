"""The map layers and their colour scales, which all products share."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

BELOW_THRESHOLD_COLOUR = "#c8c8c8"
DIRECTION = "prevailing_direction"
"""No layer, since it has no scale: the KML draws it as arrows."""
BEST_TURBINE = "best_turbine"
_MOST_CLASSES = 10
# A few extreme cells would otherwise squeeze all the rest into one colour.
_TRIMMED_PERCENT = 0.5


class Layer(NamedTuple):
    variable: str
    english: str
    japanese: str
    unit: str
    decimals: int
    palette: str
    """A matplotlib colour map whose lightness runs one way, so that it needs no colour vision."""


LAYERS = {
    layer.variable: layer
    for layer in (
        Layer("mean_speed", "Mean wind speed", "年平均風速", "m/s", 2, "viridis"),
        Layer("risk_std_percent", "Risk", "風況変動リスク", "%", 2, "YlOrBr"),
        Layer("interannual_std_percent", "Year-to-year variability", "年々変動", "%", 2, "YlOrBr"),
        Layer("highest_annual_mean", "Highest year", "最大年の平均風速", "m/s", 2, "viridis"),
        Layer("lowest_annual_mean", "Lowest year", "最小年の平均風速", "m/s", 2, "viridis"),
        Layer(
            "mean_speed_below_cut_out",
            "Mean below cut-out speed",
            "カットアウト風速未満の平均風速",
            "m/s",
            2,
            "viridis",
        ),
        Layer("aep", "Annual energy (P50)", "年間発電量 (P50)", "MWh/year", 0, "plasma"),
        Layer("aep_p90", "One-year energy (P90)", "単年の発電量 (P90)", "MWh/year", 0, "plasma"),
        Layer("capacity_factor", "Capacity factor", "設備利用率", "%", 1, "plasma"),
        Layer(BEST_TURBINE, "Best turbine", "最適な風車", "", 0, "viridis"),
        Layer(
            "best_capacity_factor",
            "Capacity factor of the best turbine",
            "最適な風車の設備利用率",
            "%",
            1,
            "plasma",
        ),
        Layer("power_density", "Power density", "風力エネルギー密度", "W/m²", 0, "plasma"),
        Layer("weibull_scale", "Weibull scale c", "ワイブル尺度係数 c", "m/s", 2, "viridis"),
        Layer("weibull_shape", "Weibull shape k", "ワイブル形状係数 k", "", 2, "cividis"),
        Layer("shear_exponent", "Shear exponent", "べき指数", "", 3, "cividis"),
        Layer(
            "extreme_speed_50_year",
            "50-year model speed (not a design value)",
            "50年再現風速 (モデル値、設計値ではない)",
            "m/s",
            1,
            "YlOrBr",
        ),
        Layer("calibration_factor", "Calibration factor", "観測による補正係数", "", 3, "cividis"),
        Layer("speed_up", "Speed-up over flat ground", "風速の増速率", "", 2, "cividis"),
        Layer("turbulence_intensity", "Turbulence intensity", "乱れ強度", "%", 1, "YlOrBr"),
        Layer("inclination", "Flow inclination", "吹き上げ角", "°", 1, "cividis"),
        Layer("elevation", "Elevation", "標高", "m", 0, "cividis"),
        Layer("ruggedness_index", "Ruggedness index", "地形の急峻度 (RIX)", "%", 1, "YlOrBr"),
    )
}


def layers_in(variables: Collection[object]) -> list[Layer]:
    """The layers that a dataset, or a list of variable names, can show."""
    return [layer for name, layer in LAYERS.items() if name in variables]


class ScaleEntry(TypedDict):
    """A scale, as the web map is told of it."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    names: tuple[str, ...]
    labels: list[str]
    break_labels: list[str]


class Scale(NamedTuple):
    """Classes of one colour each. The first and the last are open."""

    breaks: tuple[float, ...]
    """Ascending; class ``i`` holds ``breaks[i - 1] <= value < breaks[i]``."""
    colours: tuple[str, ...]
    """``#rrggbb``, one more than the breaks."""
    names: tuple[str, ...] = ()
    """Of the classes, if they are kinds and no ranges."""

    def classify(self, values: np.ndarray) -> np.ndarray:
        """Each value's class; NaN gives ``len(colours)``."""
        # At the precision of the store, so that a value shown as a break lies above that break.
        classes = np.searchsorted(np.array(self.breaks, np.float32), values, side="right")
        return np.where(np.isnan(values), len(self.colours), classes).astype(np.uint8)

    @property
    def entry(self) -> ScaleEntry:
        return {
            "breaks": self.breaks,
            "colours": self.colours,
            "names": self.names,
            "labels": self.labels,
            "break_labels": self.break_labels,
        }

    @property
    def break_labels(self) -> list[str]:
        decimals = decimals_of(self.breaks)
        return [] if self.names else [f"{value:,.{decimals}f}" for value in self.breaks]

    @property
    def labels(self) -> list[str]:
        """One for each class, such as ``< 5.5``, ``5.5 – 6.0`` and ``≥ 6.0``."""
        if not (texts := self.break_labels):
            return list(self.names)
        between = [f"{low} – {high}" for low, high in itertools.pairwise(texts)]
        return [f"< {texts[0]}", *between, f"≥ {texts[-1]}"]


def decimals_of(values: Collection[float]) -> int:
    """The fewest that show every value in full."""
    return next(n for n in range(10) if all(round(value, n) == value for value in values))


def round_step(least: float, slack: float = 0.0) -> float:
    """The first of 1, 2 and 5 times a power of ten that reaches ``least``, but for that share."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= least * (1 - slack))


def _round_breaks(low: float, high: float, finest: float) -> list[float]:
    """Multiples of a round step that lie above ``low`` and up to ``high``."""
    step = round_step(max((high - low) / _MOST_CLASSES, finest), slack=1e-9)
    first, last = (math.floor(value / step + 1e-6) for value in (low, high))
    return [round(n * step, 9) for n in range(first + 1, max(last, first + 1) + 1)]


def _palette(name: str, count: int) -> list[str]:
    from matplotlib import colormaps, colors

    # The palest end of a white-to-dark map would vanish on the page.
    start = 0.12 if name == "YlOrBr" else 0.0
    return [colors.to_hex(colour) for colour in colormaps[name](np.linspace(start, 1.0, count))]


def turbine_scale(names: Sequence[str]) -> Scale:
    """A class for each turbine's number, from 1."""
    labels = tuple(f"{number}: {name}" for number, name in enumerate(names, 1))
    colours = _palette(LAYERS[BEST_TURBINE].palette, len(names))
    return Scale(tuple(n + 0.5 for n in range(1, len(names))), tuple(colours), labels)


def scale_for(layer: Layer, values: np.ndarray, speed_threshold: float = 0.0) -> Scale | None:
    """Round classes that span the values; None if all are NaN.

    Mean speeds below ``speed_threshold`` (m/s) share one grey class.
    """
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    finest = 10.0**-layer.decimals
    ends = [_TRIMMED_PERCENT, 100.0 - _TRIMMED_PERCENT]
    low, high = map(float, np.percentile(known, ends, method="nearest"))
    threshold = round(speed_threshold, 6)
    if layer.variable != "mean_speed" or known.min() >= np.float32(threshold):
        breaks = _round_breaks(low, high, finest)
        return Scale(tuple(breaks), tuple(_palette(layer.palette, len(breaks) + 1)))
    above = _round_breaks(max(low, threshold), high, finest) if high > threshold else []
    colours = BELOW_THRESHOLD_COLOUR, *_palette(layer.palette, len(above) + 1)
    return Scale((threshold, *above), colours)

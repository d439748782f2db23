"""Building blocks of pictures. They keep no global state, so threads may draw at once."""

import functools
import io
import itertools
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from atlas.formats.text._safe import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_logger = logging.getLogger(__name__)

# Okabe and Ito's colours, which people with any common colour blindness tell apart.
BLUE, ORANGE, VERMILION, SKY = ("#0072B2", "#E69F00", "#D55E00", "#56B4E9")
GREY = "#555555"
MONTH_NAMES = tuple("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split())  # noqa: SIM905
SPEED_LABEL = "Speed (m/s)"

_LATIN_FONT = "DejaVu Sans"
_JAPANESE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans JP",
    "IPAexGothic",
    "IPAGothic",
    "Hiragino Sans",
    "Yu Gothic",
    "Meiryo",
    "MS Gothic",
    "Noto Serif CJK JP",
)
_DPI = 110
_CHANGING_METADATA = {"png": "Software", "svg": "Date", "pdf": "CreationDate"}
_ROSE_SPEEDS = (4.0, 6.0, 9.0, 12.0, 15.0)


@functools.cache
def _font(family: str) -> frozenset[int]:
    """The characters of an installed font."""
    from matplotlib import font_manager, ft2font

    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(ft2font.FT2Font(path).get_charmap())


@functools.cache
def _japanese_font() -> tuple[str, ...]:
    from matplotlib import font_manager

    installed = set(font_manager.get_font_names())
    found = tuple(family for family in _JAPANESE_FONTS if family in installed)[:1]
    if not found:
        _logger.warning(
            "No Japanese font is installed, so pictures show ? for letters that they cannot draw. "
            "Install Noto Sans CJK JP, and delete matplotlib's font cache."
        )
    return found


def literal(text: str, most: int = 80) -> tuple[str, dict[str, Any]]:
    """Users' text, and the keywords with which any matplotlib text call draws it as it is."""
    line = one_line(text)
    line = line if len(line) <= most else line[: most - 1] + "…"
    families = [_LATIN_FONT]
    if not set(map(ord, line)) <= _font(_LATIN_FONT):
        families += _japanese_font()
    drawable = "".join(c if any(ord(c) in _font(f) for f in families) else "?" for c in line)
    return drawable, {"fontfamily": families, "parse_math": False, "usetex": False}


def new_figure(width: float, height: float, title: str = "") -> "Figure":
    """A figure of that many inches. The title may be users' text."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    if title:
        text, style = literal(title, most=int(width * 8))
        figure.suptitle(text, **style)
    return figure


def picture_bytes(figure: "Figure", kind: str = "png") -> bytes:
    """The figure as ``png``, ``svg`` or ``pdf``. A PNG is the same from run to run."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=_DPI, metadata={_CHANGING_METADATA[kind]: None})
    return file.getvalue()


def style_axes(axes: Any, title: str = "", x_label: str = "", y_label: str = "") -> None:
    """The look that all plain charts share. The title may be users' text."""
    _set_title(axes, title)
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#dddddd", linewidth=0.6)
    axes.set_axisbelow(True)


def _set_title(axes: Any, title: str) -> None:
    text, style = literal(title)
    axes.set_title(text, fontsize=10, **style)


def speed_classes(percent: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A table on (sector, bin) gathered into a rose's few classes, with their labels (m/s)."""
    nearest = {int(np.abs(edges - speed).argmin()) for speed in _ROSE_SPEEDS}
    starts = sorted({0, *nearest} - {len(edges) - 1})
    lower = [f"{edges[start]:g}" for start in starts]
    labels = [f"{a}–{b}" for a, b in itertools.pairwise(lower)]
    return np.add.reduceat(np.nan_to_num(percent), starts, axis=1), [*labels, f"≥ {lower[-1]}"]


def draw_rose(
    axes: Any,
    values: ArrayLike,
    labels: Sequence[str] = (),
    *,
    title: str = "Wind rose",
    unit: str = "%",
) -> None:
    """Values on (sector) or (sector, class), north first, on axes made with ``polar=True``."""
    from matplotlib import colormaps, ticker

    stacks = np.nan_to_num(np.asarray(values, float)).reshape(len(np.asarray(values)), -1)
    sectors, classes = stacks.shape
    angles, width = np.arange(sectors) * 2 * np.pi / sectors, 1.8 * np.pi / sectors
    colours = colormaps["viridis"](np.linspace(0.0, 0.95, classes)) if classes > 1 else [BLUE]
    bottoms = np.cumsum(stacks, axis=1) - stacks
    for index, colour in enumerate(colours):
        label = labels[index] if labels else None
        axes.bar(angles, stacks[:, index], width, bottoms[:, index], color=colour, label=label)
    axes.set_ylim(0, 1.05 * stacks.sum(axis=1).max() or 1.0)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_rlabel_position(np.degrees(angles[stacks.sum(axis=1).argmin()]))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, prune="both"))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g} {unit}")
    axes.tick_params(labelsize=8, pad=0)
    axes.tick_params(axis="y", labelsize=7, labelcolor=GREY)
    axes.grid(color="#cccccc", linewidth=0.6)
    _set_title(axes, title)
    if labels:
        axes.legend(
            title="m/s",
            loc="center left",
            bbox_to_anchor=(1.08, 0.5),
            frameon=False,
            fontsize=8,
            title_fontsize=8,
        )


def draw_histogram(
    axes: Any,
    percent: ArrayLike,
    edges: ArrayLike,
    scale: float = np.nan,
    shape: float = np.nan,
    *,
    title: str = "Speed distribution",
) -> None:
    """The % in each bin, drawn per m/s, and the Weibull curve of a scale (m/s) and shape."""
    shares, bounds = np.nan_to_num(np.asarray(percent, float)), np.asarray(edges, float)
    widths = np.diff(bounds)
    heights = shares / widths
    axes.bar(bounds[:-1], heights, widths, align="edge", color=SKY, edgecolor="white", lw=0.4)
    top = bounds[1:][shares > 0.005].max(initial=bounds[1])
    if np.isfinite([scale, shape]).all():
        speeds = np.linspace(top / 400, top, 400)
        with np.errstate(over="ignore", invalid="ignore"):
            power = (speeds / scale) ** shape
            curve = 100.0 * shape / speeds * power * np.exp(-power)
        axes.plot(speeds, curve, color=VERMILION, label=f"Weibull c {scale:.2f} m/s, k {shape:.2f}")
        axes.legend(frameon=False, fontsize=8, loc="upper right")
    axes.set_xlim(0, top)
    axes.set_ylim(0, 1.2 * heights.max() or 1.0)
    style_axes(axes, title, SPEED_LABEL, "% per m/s")


def draw_months(
    axes: Any, values: ArrayLike, spread: ArrayLike | None = None, *, y_label: str = SPEED_LABEL
) -> None:
    """Twelve values from January, with whiskers of ``spread``. NaN leaves a month empty."""
    axes.bar(range(12), values, color=BLUE, yerr=spread, ecolor=GREY, capsize=2)
    axes.set_xticks(range(12), MONTH_NAMES)
    axes.set_xlim(-0.6, 11.6)
    style_axes(axes, "By month", "", y_label)


def draw_hours(
    axes: Any, values: ArrayLike, *, title: str = "By hour of day", y_label: str = SPEED_LABEL
) -> None:
    """24 values, the first for 0:00 to 1:00. NaN leaves an hour empty."""
    axes.bar(np.arange(24) + 0.5, values, color=BLUE)
    axes.set_xticks(range(0, 25, 3))
    axes.set_xlim(0, 24)
    style_axes(axes, title, "Hour", y_label)

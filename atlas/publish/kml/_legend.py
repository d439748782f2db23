"""A layer's legend as a picture. Pillow draws it, since an atlas needs dozens."""

import io
import os
import textwrap
from collections.abc import Sequence

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from atlas.publish._layers import Layer, Scale

LEGEND_FILE = "legend.png"
_WIDTH, _MARGIN, _ROW, _SWATCH, _NOTE_ROW = 230, 12, 19, 30, 13
_NOTE_LETTERS = 36
_INK, _PAPER = "#222222", (255, 255, 255, 240)


def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(os.path.join(matplotlib.get_data_path(), "fonts", "ttf", name), size)


def _picture(title: str, subtitle: str, rows: list[tuple[str, str]], notes: Sequence[str]) -> bytes:
    lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_LETTERS)]
    top = _MARGIN + 2 * _ROW + 4
    bottom = top + _ROW * len(rows) + 6 * bool(lines)
    image = Image.new("RGBA", (_WIDTH, bottom + _NOTE_ROW * len(lines) + _MARGIN), _PAPER)
    draw, plain = ImageDraw.Draw(image), _font("DejaVuSans.ttf", 13)
    draw.text((_MARGIN, _MARGIN), title, _INK, _font("DejaVuSans-Bold.ttf", 14))
    draw.text((_MARGIN, _MARGIN + _ROW), subtitle, _INK, plain)
    for y, (colour, label) in zip(range(top, bottom, _ROW), rows, strict=False):
        draw.rectangle((_MARGIN, y, _MARGIN + _SWATCH, y + _ROW - 1), colour)
        draw.text((_MARGIN + _SWATCH + 10, y + 2), label, _INK, plain)
    small = _font("DejaVuSans.ttf", 10)
    for number, line in enumerate(lines):
        draw.text((_MARGIN, bottom + _NOTE_ROW * number), line, _INK, small)
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)
    return file.getvalue()


def scale_legend(layer: Layer, scale: Scale, height: float | None, caveats: Sequence[str]) -> bytes:
    rows = list(zip(scale.colours, scale.labels, strict=True))[::-1]
    unit = f"{layer.unit}, at {height:g} m" if height else layer.unit
    return _picture(layer.english, unit, rows, caveats)


def arrow_legend(height: float, speed: float) -> bytes:
    note = f"Arrows fly with the wind, from the most frequent sector at {speed:g} m/s and more."
    return _picture("Prevailing direction", f"at {height:g} m", [], [note])

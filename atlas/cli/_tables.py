"""The cells of the tables that commands print."""

import math
import unicodedata


def figure(value: float | None, style: str, width: int = 0) -> str:
    """A number set to the right, or a dash if it is unknown."""
    return (format(value, style) if value is not None and math.isfinite(value) else "-").rjust(
        width
    )


def text_width(text: str) -> int:
    """Japanese letters take two columns of a terminal. Loading rich for this would slow --help."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def padded(text: str, width: int) -> str:
    return text + " " * (width - text_width(text))

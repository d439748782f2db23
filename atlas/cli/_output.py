"""A report on standard output: as JSON, or as labelled lines and tables."""

import json
import math
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Report = TypeVar("Report")

_LABEL_WIDTH = 12


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(report: Report, as_json: bool, lines: Callable[[Report], Iterable[str]]) -> None:
    """Print a report as JSON, where NaN becomes null, or as the lines made from it."""
    if as_json:
        print(json.dumps(_without_nan(report), indent=2))
        return
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines(report)).encode(encoding, "backslashreplace").decode(encoding))


def rows(label: str, texts: Iterable[str]) -> Iterator[str]:
    """Lines with the label before the first."""
    for index, text in enumerate(texts):
        yield f"{'' if index else label:<{_LABEL_WIDTH}}{text}"


def figure(value: float | None, style: str, width: int = 0) -> str:
    """A number set to the right, or a dash if it is unknown."""
    is_known = value is not None and math.isfinite(value)
    return (format(value, style) if is_known else "-").rjust(width)


def text_width(text: str) -> int:
    """Japanese letters take two columns of a terminal. Loading rich for this would slow --help."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def padded(text: str, width: int) -> str:
    return text + " " * (width - text_width(text))

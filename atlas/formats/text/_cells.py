"""What a table's cell holds: a name, a number as people write it, or a gap."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

_GAP = re.compile(
    r"|[-/*x×?.…—]+|[-+]?nan|n/?a|n\.a\.?|null|none|missing"
    r"|k\. ?a\.|n\. ?v\.|欠測|#n/a|#nv|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_VALUE = re.compile(
    r"[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?"
    r"|\d{1,4} ?[-/.年] ?(\d{1,2}|[a-z]{3,9}) ?[-/.月] ?\d.*|\d{1,2}:\d\d.*|\d{8}t\d+z?"
    r"|\d{1,2} [a-z]{3,9},? \d\d.*|[a-z]{3,9}\.? \d{1,2},? \d{4}.*|[nsew]? ?[\d.]+ ?[°度].*",
    re.IGNORECASE,
)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(e[-+]?\d+)?", re.IGNORECASE)
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LONGEST_VALUE = 80
_SPELLINGS_KEPT = 1 << 14


class AmbiguousNumberError(ValueError):
    """The mark in the cell at ``args[0]`` may part decimals or thousands."""


class Marks(NamedTuple):
    """What a table's unambiguous numbers show about its writer's habits."""

    decimal: frozenset[str]
    thousands: frozenset[str]


def plain_text(cell: str) -> str:
    """A cell with full-width forms and typographic minus signs made ordinary, and trimmed."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip()


def folded_text(cell: str) -> str:
    return plain_text(cell).casefold()


def name_key(name: str) -> str:
    """A name without case, spacing, punctuation or a bracketed unit: ``Hub height (m)`` gives
    ``hubheight``."""
    text = folded_text(name)
    return re.sub(r"[\W_]+", "", _BRACKETED.sub("", text) or text)


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(plain_text(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date, a time or an angle, and so no column's name."""
    return len(cell) <= _LONGEST_VALUE and bool(_VALUE.fullmatch(plain_text(cell)))


def find_marks(cells: Iterable[str], separator: str) -> Marks:
    decimal, thousands = set(), set()
    for cell in cells:
        if len(cell) > _LONGEST_VALUE or _COULD_BE_THOUSANDS.fullmatch(cell):
            continue
        if match := _FRACTION.fullmatch(cell):
            decimal.add(match[1])
        elif match := _THOUSANDS.fullmatch(cell):
            thousands.add(match[1])
    if not decimal and "," not in thousands and separator == ";":
        return Marks(frozenset(",."), frozenset(thousands))
    return Marks(frozenset(decimal), frozenset(thousands))


def _parts_thousands(mark: str, marks: Marks) -> bool | None:
    """What the mark in ``1,234`` or ``1.234`` does; None if the table does not tell."""
    if mark in marks.thousands:
        return None if marks.decimal == {mark} else True
    if mark in marks.decimal or (marks.thousands & {",", "."}):
        return False
    return False if mark == "." and not marks.decimal else None


def _parse_number(text: str, marks: Marks) -> float | None:
    """NaN for what is no number, and None for one that can be read in two ways."""
    if len(text) > _LONGEST_VALUE:
        return math.nan
    if match := _COULD_BE_THOUSANDS.fullmatch(text):
        thousands = _parts_thousands(match[1], marks)
        if thousands is None:
            return None
        text = text.replace(match[1], "" if thousands else ".")
    elif match := _THOUSANDS.fullmatch(text):
        text = text.replace(match[1], "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else math.nan


def parse_numbers(cells: Sequence[str], marks: Marks) -> tuple[np.ndarray, np.ndarray]:
    """The finite numbers, NaN elsewhere, and which cells hold neither a number nor a gap."""

    @functools.lru_cache(_SPELLINGS_KEPT)  # Measured values repeat.
    def read(cell: str) -> float:
        number = _parse_number(plain_text(cell), marks)
        if number is None:
            raise AmbiguousNumberError(cells.index(cell))
        return number if math.isfinite(number) or is_gap(cell) else math.inf

    values = np.fromiter(map(read, cells), float, len(cells))
    unreadable = np.isinf(values)
    values[unreadable] = np.nan
    return values, unreadable

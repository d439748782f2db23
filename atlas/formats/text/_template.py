"""Fill one text template with numbers, for many rows at once.

Own code, since a large atlas has 400 million numbers, and ``%`` takes twenty times as long.
"""

import functools
import string
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.wind._instructions import COPIED_BYTES, copy_bytes
from atlas.wind._jit import inlined, kernel

_MARK = "\0"
_WIDEST = 15
"""A float64 holds so many digits exactly."""
_POWERS = 10.0 ** np.arange(_WIDEST + 1)
_MINUS, _POINT = b"-."
_GROUP = 4
# Every group of digits, then spaces. A copy reads and writes beyond what it needs.
_GLYPHS = "".join(f"{n:0{_GROUP}}" for n in range(10**_GROUP)).encode() + b" " * COPIED_BYTES


class Column(NamedTuple):
    """How a number is written. One too wide gives up decimals, but keeps the point.

    Without the point, Fortran would read it ten times too small.
    """

    name: str
    width: int
    """Zero for as wide as it takes. A fixed column has no room for NaN."""
    decimals: int | None
    """None for a whole number with no point."""
    missing: str = ""

    @property
    def mark(self) -> str:
        decimals = -1 if self.decimals is None else self.decimals
        return f"{_MARK}{self.width}|{decimals}|{self.missing}|{self.name}{_MARK}"


class Texts(NamedTuple):
    """A text for each row: ``pattern``, with the row's ``values`` at its columns' marks."""

    pattern: str
    values: np.ndarray

    def pick(self, rows: np.ndarray | slice) -> "Texts":
        return self._replace(values=self.values[rows])

    def encode(self) -> bytes:
        return bytes(self.buffer())

    def buffer(self) -> memoryview:
        """All the texts, one after another. A number that does not fit is an ``InputError``."""
        literals, steps, names = _parsed(self.pattern)
        values = np.array(self.values, float, order="C", copy=None)
        assert values.shape[1] == len(names), "the kernel checks no bounds"
        out = np.empty(len(values) * (len(literals) + len(names) * _WIDEST), np.uint8)
        if (size := _write_rows(values, literals, steps, np.frombuffer(_GLYPHS, "u1"), out)) >= 0:
            return out[:size].data
        column = ~size % len(names)
        raise InputError(
            f"The {names[column]} {values.flat[~size]:g} does not fit the "
            f"{steps[column, 3] or _WIDEST} characters that the format has for it. "
            "Check the value and its unit."
        )


@functools.lru_cache(maxsize=64)
def _parsed(pattern: str) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The pattern's own bytes, a step for each column and one for the end, and columns' names.

    A step is where the text before it starts and stops, where its text for NaN stops, its width
    and its decimals.
    """
    pieces, literals, steps, names = pattern.split(_MARK), bytearray(), [], []
    for before, mark in zip(pieces[::2], [*pieces[1::2], "0|0||"], strict=True):
        width, decimals, missing, name = mark.split("|")
        assert max(int(width), int(decimals)) <= _WIDEST, "the kernel checks no bounds"
        start, stop = len(literals), len(literals) + len(before.encode())
        literals += (before + missing).encode()
        steps.append((start, stop, len(literals), int(width), int(decimals)))
        names.append(name)
    return np.frombuffer(literals + bytes(COPIED_BYTES), np.uint8), np.array(steps), names[:-1]


@inlined
def _copy(literals: np.ndarray, start: int, stop: int, out: np.ndarray, at: int) -> int:
    for offset in range(0, stop - start, COPIED_BYTES):
        copy_bytes(literals, start + offset, out, at + offset)
    return at + stop - start


@inlined
def _write_digits(whole: float, count: int, glyphs: np.ndarray, out: np.ndarray, at: int) -> int:
    while count > _GROUP:
        size = (count - 1) % _GROUP + 1
        count -= size
        group = np.floor(whole / _POWERS[count])
        copy_bytes(glyphs, _GROUP * int(group + 1) - size, out, at)
        whole, at = whole - group * _POWERS[count], at + size
    copy_bytes(glyphs, _GROUP * int(whole + 1) - count, out, at)
    return at + count


@inlined
def _write_number(
    value: float, width: int, decimals: int, glyphs: np.ndarray, out: np.ndarray, at: int
) -> int:
    """Gives where it ends, or -1 if it does not fit."""
    has_point, places = int(decimals >= 0), max(decimals, 0) + 1
    scaled, whole, digits, signs, size = 0.0, 0.0, 0, 0, _WIDEST + 1
    while size > (width or _WIDEST):
        places -= 1
        if places < 0:
            return -1
        scaled = np.rint(abs(value) * _POWERS[places])
        whole, signs = np.floor(scaled / _POWERS[places]), int((value < 0) & (scaled > 0))
        digits = 1 + int(whole >= 10.0) + int(whole >= 100.0)  # With no branch to mispredict.
        while digits <= _WIDEST and not whole < _POWERS[digits]:
            digits += 1
        size = signs + digits + has_point + places
    copy_bytes(glyphs, len(glyphs) - COPIED_BYTES, out, at)
    at += max(width - size, 0)
    out[at] = _MINUS
    at = _write_digits(whole, digits, glyphs, out, at + signs)
    out[at] = _POINT
    return _write_digits(scaled - whole * _POWERS[places], places, glyphs, out, at + has_point)


@kernel
def _write_rows(
    values: np.ndarray, literals: np.ndarray, steps: np.ndarray, glyphs: np.ndarray, out: np.ndarray
) -> int:
    """Gives the bytes written, or the complement of the flat index of a value that does not fit."""
    at, (rows, columns) = 0, values.shape
    for row in range(rows):
        for n in range(columns):
            at = _copy(literals, steps[n, 0], steps[n, 1], out, at)
            if not steps[n, 3] and not np.isfinite(values[row, n]):
                at = _copy(literals, steps[n, 1], steps[n, 2], out, at)
            else:
                at = _write_number(values[row, n], steps[n, 3], steps[n, 4], glyphs, out, at)
            if at < 0:
                return ~(row * columns + n)
        at = _copy(literals, steps[columns, 0], steps[columns, 1], out, at)
    return at


def _by_row(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), np.prod(values.shape[1:], dtype=int))


def numbers(values: np.ndarray, decimals: int = 0, missing: str = "", form: str = "{}") -> Texts:
    """Rounded numbers on (row, ...), at each ``{}`` of ``form``, which is repeated for them all."""
    table, mark = _by_row(values), Column("number", 0, decimals or None, missing).mark
    return Texts(form.replace("{}", mark) * (table.shape[1] // form.count("{}")), table)


def fixed(arrays: Sequence[np.ndarray], columns: Sequence[Column], gap: str = "") -> Texts:
    """Right-aligned, each after ``gap``. Arrays on (row, sector) take turns, sector by sector."""
    table = _by_row(np.stack(arrays, axis=-1))
    pattern = "".join(gap + column.mark for column in columns)
    return Texts(pattern * (table.shape[1] // len(columns)), table)


def fill(template: str, /, **fields: Texts | str) -> Texts:
    """The template, with each ``{field}`` filled. Text must hold no NUL."""
    used = (fields[name] for _, name, _, _ in string.Formatter().parse(template) if name)
    patterns = {name: getattr(field, "pattern", field) for name, field in fields.items()}
    values = [field.values for field in used if isinstance(field, Texts)]
    return Texts(template.format_map(patterns), np.hstack(values))

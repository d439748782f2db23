"""Numbers into fixed columns, a whole array at a time.

Own code, since ``np.savetxt`` and ``%`` take four to five times as long.
"""

import functools

import numpy as np

from atlas._errors import InputError

_GROUP = 4  # Digits looked up at once.
_SPACE, _MINUS, _POINT, _ZERO = b" -.0"


@functools.cache
def _digit_groups(padding: str) -> np.ndarray:
    text = "".join(f"{number:{padding}>{_GROUP}}" for number in range(10**_GROUP))
    return np.frombuffer(text.encode(), np.uint32)


def _digits(whole: np.ndarray, width: int, least: int) -> np.ndarray:
    """Non-negative integers as right-aligned characters, with at least ``least`` digits."""
    groups = -(-width // _GROUP)
    packed = np.full((len(whole), groups), np.frombuffer(b" " * _GROUP, np.uint32)[0])
    if whole.max(initial=0) < 10**_GROUP:
        packed[:, -1] = _digit_groups(" ")[whole]
    else:
        rest = whole
        for group in reversed(range(groups)):
            above, own = np.divmod(rest, 10**_GROUP)
            text = np.where(above > 0, _digit_groups("0")[own], _digit_groups(" ")[own])
            np.copyto(packed[:, group], text, where=(rest > 0) | (group == groups - 1))
            rest = above
    characters = packed.view(np.uint8)[:, groups * _GROUP - width :]
    if least > 1:
        np.maximum(characters[:, -least:], _ZERO, out=characters[:, -least:])
    return characters


def fixed(values: np.ndarray, width: int, decimals: int | None, field: str) -> np.ndarray:
    """ASCII codes on (..., width), right-aligned; ``decimals`` of None writes integers.

    A value that is too wide gives up decimals, but keeps the point, without which Fortran would
    read it ten times too small. One that still does not fit, or NaN, is an ``InputError``.
    """
    flat = np.asarray(values, float).ravel()
    places = decimals or 0
    room = width - (decimals is not None)
    scaled = np.rint(np.abs(flat) * 10.0**places)
    negative = (flat < 0) & (scaled > 0)
    fits = np.where(negative, scaled < 10.0 ** (room - 1), scaled < 10.0**room)
    if not places and not fits.all():
        raise InputError(
            f"The {field} {flat[~fits][0]:g} does not fit the {width} characters that the format "
            "has for it. Check the value and its unit."
        )
    text = _digits(np.where(fits, scaled, 0).astype(np.int64), room, places + 1)
    rows = np.flatnonzero(negative & fits)
    text[rows, (text[rows] == _SPACE).sum(axis=1) - 1] = _MINUS
    if decimals is not None:
        text = np.insert(text, room - places, _POINT, axis=1)
    if not fits.all():
        text[~fits] = fixed(flat[~fits], width, places - 1, field)
    return text.reshape(*np.shape(values), width)


def joined(columns: list[np.ndarray]) -> bytes:
    """Lines from blocks of characters, each on (row, ...)."""
    rows = len(columns[0])
    ends = np.full((rows, 1), ord("\n"), np.uint8)
    return np.hstack([*(block.reshape(rows, -1) for block in columns), ends]).tobytes()

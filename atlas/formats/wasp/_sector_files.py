"""Put files that hold one sector each in order, north first, by what their names say."""

import re
from collections.abc import Sequence

import numpy as np

from atlas._errors import InputError
from atlas._words import COMPASS
from atlas.wind.climate._sectors import sector_centres

_COMPASS = dict(zip(map(str.lower, COMPASS), sector_centres(16), strict=True))
_WORD = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+")
# Names may round 22.5 to 22 or to 23.
_ROUNDING = 0.76


def _varying_words(paths: Sequence[str]) -> list[tuple[str, ...]]:
    """For each place at which the names differ, every name's word there."""
    words = [_WORD.findall(path.lower()) for path in paths]
    if len(set(map(len, words))) > 1:
        return []
    return [place for place in zip(*words, strict=True) if len(set(place)) > 1]


def _by_direction(words: Sequence[str]) -> np.ndarray | None:
    degrees = [float(word) if word[0].isdigit() else _COMPASS.get(word, np.nan) for word in words]
    order = np.argsort(np.mod(degrees, 360.0))
    off = np.mod(degrees, 360.0)[order] - sector_centres(len(words))
    return order if (np.abs(off) < _ROUNDING).all() else None


def _by_count(words: Sequence[str]) -> np.ndarray | None:
    if not all(word.isdecimal() for word in words):
        return None
    numbers = np.array(words, float)
    steps = np.diff(np.sort(numbers))
    return np.argsort(numbers) if numbers.min() <= 1 and (steps == steps[0]).all() else None


def in_sector_order(paths: Sequence[str], pattern: str) -> list[str]:
    """Names count sectors from 0 or 1, or give their centres in degrees or as compass points."""
    if len(paths) < 2:
        return list(paths)
    places = _varying_words(paths)
    for rule in (_by_direction, _by_count):
        if orders := {tuple(order) for order in map(rule, places) if order is not None}:
            if len(orders) == 1:
                return [paths[index] for index in orders.pop()]
            break
    raise InputError(
        f"{pattern}: the names of its {len(paths)} files do not tell the order of the sectors. "
        "Number them from 1 for north, or by their centres in degrees, or list them in order."
    )

"""Checks on what a user passes to the site commands."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, get_args

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Datum
from atlas.formats.text._lines import parse_number

Paths = AnyPath | Sequence[AnyPath]


def as_list(value: Any) -> list[Any]:
    """One value, several or none."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def number_or_path(value: float | AnyPath | None) -> float | AnyPath | None:
    """The command line gives both as text."""
    number = parse_number(value) if isinstance(value, str) else None
    return value if number is None else number


def check_range(flag: str, value: float | None, low: float, high: float, hint: str = "") -> None:
    """None passes; NaN does not."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value:g}. It must be from {low:g} to {high:g}{hint}.")


def check_choice(flag: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{flag} is {value!r}. It must be one of: {', '.join(choices)}.")


def check_datum(datum: str) -> None:
    check_choice("--datum", datum, get_args(Datum))

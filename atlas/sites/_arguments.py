"""Checks on what a user passes to the site commands."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath

Paths = AnyPath | Sequence[AnyPath]
PICTURES = ("png", "svg", "pdf")


def as_list(value: Any) -> list[Any]:
    """One value, several or none."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def check_range(flag: str, value: float | None, low: float, high: float, hint: str = "") -> None:
    """None passes; NaN does not."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value:g}. It must be from {low:g} to {high:g}{hint}.")


def check_choice(flag: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{flag} is {value!r}. It must be one of: {', '.join(choices)}.")


def same_file(one: AnyPath, other: AnyPath) -> bool:
    one, other = os.path.expanduser(one), os.path.expanduser(other)
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def check_destination(destination: AnyPath, inputs: Iterable[AnyPath | None]) -> None:
    """Refuse, before any work, a file that cannot be written or that would replace an input."""
    path = os.path.abspath(os.path.expanduser(destination))
    if os.path.isdir(path):
        raise InputError(f"{destination} is a folder. Name a file to write.")
    if any(source is not None and same_file(source, path) for source in inputs):
        raise InputError(f"{destination} is an input, and would be lost. Name another output.")
    while not os.path.exists(path := os.path.dirname(path)):
        pass
    if not os.path.isdir(path):
        raise InputError(f"{destination} cannot be written: {path} is not a folder. Name another.")

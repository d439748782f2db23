"""How large a source may say that it is. Each size is checked before anything is allocated."""

from atlas._errors import InputError

_LIMITS = {
    "cells": (100_000_000, "Cut it down to the region"),
    "time steps": (20_000_000, "Cut it down to the period"),
    "levels": (1_000, "Keep only the levels near the ground"),
    "groups": (10_000, "Keep only the groups that hold wind"),
    "bytes": (1_000_000_000, "Cut it down"),
    "bytes in a chunk": (2**31, "Write it again in smaller chunks"),
    "chunks in a time span": (5_000_000, "Write it again in larger chunks"),
}


def check_size(what: str, size: int, unit: str) -> None:
    most, fix = _LIMITS[unit]
    if size > most:
        raise InputError(
            f"{what} has {size:,} {unit}, and the limit is {most:,}. {fix}, or correct its header."
        )

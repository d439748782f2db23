"""Small pieces of the sentences that users read."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Iterable[str], most: int = 24) -> str:
    words = list(items)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def year_ranges(years: Iterable[int | str]) -> str:
    """Such as ``1991-2003, 2005``."""
    numbered = enumerate(sorted(map(int, years)))
    runs = [[y for _, y in run] for _, run in itertools.groupby(numbered, lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs) or "none"


def years_by_reason(reasons: Mapping[Any, str]) -> list[str]:
    """Such as ``["1991-1993: outside the period"]``, from a reason for each year."""
    return [
        f"{year_ranges(year for year in reasons if reasons[year] == reason)}: {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]


def byte_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000.0
    return f"{size:,.1f} TB"


def sector_name(centre: float, sectors: int) -> str:
    """A point of the compass where the sectors fall on them, and otherwise the degrees."""
    return COMPASS[round(centre / 22.5) % 16] if 16 % sectors == 0 else f"{centre:g}°"

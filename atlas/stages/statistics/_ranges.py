"""The means and extremes that a manifest gives for each height, gathered tile by tile."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from atlas.store._manifest import HeightRanges
from atlas.store._results import Fields

_SUMMARISED: Final = ("mean_speed", "risk_std_percent", "interannual_std_percent", "aep", "aep_p90")

Sums = dict[str, list[float]]
"""For each variable that has values: their count, sum, least and greatest."""


def sums_of(fields: Fields) -> Sums:
    known = {
        name: fields[name][np.isfinite(fields[name])] for name in _SUMMARISED if name in fields
    }
    return {
        name: [len(v), float(v.sum(dtype=float)), float(v.min()), float(v.max())]
        for name, v in known.items()
        if len(v)
    }


def ranges_of(parts: Sequence[Sums]) -> HeightRanges:
    ranges = HeightRanges()
    for name in _SUMMARISED:
        if known := [part[name] for part in parts if name in part]:
            count, total, low, high = np.array(known).T
            ranges[name] = {
                "cells": int(count.sum()),
                "mean": float(total.sum() / count.sum()),
                "min": float(low.min()),
                "max": float(high.max()),
            }
    return ranges

"""Enoki and Ishihara's test of the availability formulas, on brightwind's demo mast.

The record is cut into ten equal parts. For each availability, each of the ten runs of consecutive
parts counts as measured in turn, and the rest is filled from 80 m. What the formulas estimate from
the measured parts is set beside what the hidden truth shows.

    python -m tests.benchmarks.mcp_experiment [demo_data.csv.xz]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from atlas.formats.series._options import SeriesOptions
from atlas.formats.series._read import read_series
from atlas.wind.measured._availability import agreement, estimated_agreement
from atlas.wind.measured._mcp import fill, predict
from atlas.wind.measured._series import QUANTITIES, WindSeries, find_stuck, without_stuck

MAST = Path(__file__).resolve().parents[3] / "shared/data/sites/brightwind/demo_data.csv.xz"
PARTS = 10
TOLERANCE, FROM_PERCENT = 0.01, 70


def read_mast(path):
    """40 m and 80 m, at the times when no sensor of either is stuck."""
    pair = []
    for speed, direction in (("Spd40mN", "Dir38mS"), ("Spd80mN", "Dir78mS")):
        wind = read_series(path, SeriesOptions(speed=speed, direction=direction, for_mcp=True)).wind
        pair.append(without_stuck(wind, find_stuck(wind)))
    rows = np.isfinite(sum(wind.speed + wind.direction for wind in pair))
    return [
        WindSeries(w.starts[rows], w.step, *(w.values(q)[rows] for q in QUANTITIES)) for w in pair
    ]


def run_case(truth, reference, parts, first):
    """By quantity, the estimated and the actual R2, slope and offset."""
    part = np.arange(len(truth.starts)) * PARTS // len(truth.starts)
    measured = (part - first) % PARTS < parts
    hidden = (np.where(measured, truth.values(quantity), np.nan) for quantity in QUANTITIES)
    target = WindSeries(truth.starts, truth.step, *hidden)
    predicted = predict(target, reference).wind
    filled, _ = fill(target, [predicted])
    figures = {}
    for quantity in QUANTITIES:
        circular = quantity == "direction"
        mcp = agreement(target.values(quantity), predicted.values(quantity), circular)
        actual = agreement(truth.values(quantity), filled.values(quantity), circular)
        figures[quantity] = estimated_agreement(measured.mean(), mcp)[:3], actual[:3]
    return figures


def experiment(truth, reference, percents=range(10, 100, 10)):
    """By availability and quantity, an array on (rotation, estimated or actual, figure)."""
    results = {}
    for percent in percents:
        cases = [run_case(truth, reference, percent // 10, first) for first in range(PARTS)]
        results[percent] = {q: np.array([case[q] for case in cases]) for q in QUANTITIES}
    return results


def largest_difference(figures):
    return np.abs(figures[:, 0] - figures[:, 1]).max(axis=0)


def print_table(results, quantity):
    print(f"\n{quantity}: medians of ten rotations, and the largest difference in any one\n")
    names = [
        f"{name} {kind}"
        for name in ("R2", "Slope", "Offset")
        for kind in ("estimated", "actual", "difference")
    ]
    print("| Availability | " + " | ".join(names) + " |\n|" + "---|" * (len(names) + 1))
    for percent, by_quantity in results.items():
        figures = by_quantity[quantity]
        columns = np.vstack([np.median(figures, axis=0), largest_difference(figures)]).T
        decimals = (4, 4, 2 if quantity == "direction" else 3)
        cells = [f"{v:z.{d}f}" for three, d in zip(columns, decimals, strict=True) for v in three]
        print(f"| {percent} % | " + " | ".join(cells) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mast", nargs="?", default=MAST)
    truth, reference = read_mast(parser.parse_args().mast)
    results = experiment(truth, reference)
    print(f"{len(truth.starts):,} rows")
    for quantity in QUANTITIES:
        print_table(results, quantity)
    high = [results[percent]["speed"] for percent in results if percent >= FROM_PERCENT]
    r2, slope, _ = largest_difference(np.concatenate(high))
    print(f"\nFrom {FROM_PERCENT} %, speed R2 is within {r2:.4f} and slope within {slope:.4f}.")
    return int(max(r2, slope) > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())

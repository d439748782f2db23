"""Say what a source is taken to be, and what is doubtful."""

import math
from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from atlas._description import SourceDescription
from atlas._errors import AtlasError, InputError
from atlas._mesh import Tile
from atlas.job._given import Sources, source_settings
from atlas.sources._model import TimeAxis
from atlas.sources._open import open_source
from atlas.sources.reading._describe import shortened
from atlas.sources.reading._source import Source
from atlas.sources.recognition._steps import time_text
from atlas.stages.tally._chunking import Chunking, chunking
from atlas.stages.tally._settings import ClimateSettings
from atlas.wind.climate._calendar import needed_samples, split_years
from atlas.wind.climate._packing import StoredWind

_COVERAGE_PERCENT = ClimateSettings.model_fields["min_coverage_percent"].default
_LONGEST_GAPS = 10
_SAMPLE_PLACES, _SAMPLE_STEPS, _SAMPLE_SIDE = 4, 168, 32
_DECODED_AT_A_PLACE, _CHUNKS_AT_A_PLACE = 10_000_000, 48
_USUAL_MEAN_SPEEDS = (0.5, 20.0)


class YearCoverage(TypedDict):
    year: int
    steps: int
    expected: int
    coverage_percent: float
    complete: bool


class Gap(TypedDict):
    first: str
    last: str
    steps: int


class Gaps(TypedDict):
    count: int
    missing_steps: int
    longest: list[Gap]


class Sample(TypedDict):
    height: float
    samples: int
    valid_percent: float
    implausible: int
    mean_speed: float | None


class InspectReport(SourceDescription):
    years: list[YearCoverage]
    complete_years: list[int]
    gaps: Gaps
    has_orography: bool
    chunking: Chunking
    sample: list[Sample]


def _years(source: Source) -> Iterator[YearCoverage]:
    """A step counts if the files hold it at every height."""
    time = source.time
    held = np.logical_and.reduce([source.supplied(height) for height in source.heights])
    for year in split_years(time.seconds, time.step_seconds, time.calendar):
        steps = int(held[year.start : year.stop].sum())
        yield {
            "year": year.year,
            "steps": steps,
            "expected": year.expected,
            "coverage_percent": 1000 * steps // year.expected / 10,
            "complete": steps >= needed_samples(year.expected, _COVERAGE_PERCENT),
        }


def _gaps(time: TimeAxis) -> Gaps:
    missing = np.diff(time.seconds) // time.step_seconds - 1
    longest = np.argsort(-missing, kind="stable")[: min(_LONGEST_GAPS, np.count_nonzero(missing))]
    return {
        "count": int(np.count_nonzero(missing)),
        "missing_steps": int(missing.sum()),
        "longest": [
            {
                "first": time_text(time.seconds[at] + time.step_seconds, time.calendar),
                "last": time_text(time.seconds[at + 1] - time.step_seconds, time.calendar),
                "steps": int(missing[at]),
            }
            for at in longest
        ],
    }


def _counts(wind: StoredWind) -> np.ndarray:
    """Samples, valid ones, ones that no wind has, and the sum of speeds."""
    speed = wind.speed_and_direction()[0]
    stored = np.add(*wind.decoded())
    valid = ~np.isnan(speed)
    return np.array([speed.size, valid.sum(), (~valid & ~np.isnan(stored)).sum(), np.nansum(speed)])


def _sample(source: Source, warnings: list[str]) -> Iterator[Sample]:
    """Read a few weeks, spread over the period, of the cells in the middle."""
    rows, columns = source.mesh.shape
    y, x = (max(0, size - _SAMPLE_SIDE) // 2 for size in (rows, columns))
    tile = Tile(y, min(y + _SAMPLE_SIDE, rows), x, min(x + _SAMPLE_SIDE, columns))
    length = len(source.time.seconds)
    totals = {height: np.zeros(4) for height in source.heights}
    chunk_cells = math.prod(int(np.diff(edges).max()) for edges in source.chunk_edges)
    most = _CHUNKS_AT_A_PLACE * source.chunk_steps or _SAMPLE_STEPS
    steps = min(_SAMPLE_STEPS, most, max(1, _DECODED_AT_A_PLACE // chunk_cells))
    for start in range(0, length, max(steps, -(-length // _SAMPLE_PLACES))):
        stop = min(start + steps, length)
        for block in source.reader(start, stop).blocks(start, stop, tile, source.heights):
            warnings += block.notes
            for height, wind in block.winds.items():
                totals[height] += _counts(wind)
    for height, counts in totals.items():
        samples, valid, implausible, total = counts.tolist()
        yield {
            "height": height,
            "samples": int(samples),
            "valid_percent": 100 * valid / samples,
            "implausible": int(implausible),
            "mean_speed": total / valid if valid else None,
        }


def _doubts(sample: Sample) -> list[str]:
    at, mean = f"At {sample['height']:g} m,", sample["mean_speed"]
    doubts = []
    if sample["implausible"]:
        doubts.append(
            f"{at} {sample['implausible']:,} sampled values are no wind's, and count as invalid. "
            "Check the units and the markers for missing data."
        )
    if mean is not None and not _USUAL_MEAN_SPEEDS[0] < mean < _USUAL_MEAN_SPEEDS[1]:
        doubts.append(f"{at} a mean of {mean:.2f} m/s is unusual. Check [source] units.")
    if sample["valid_percent"] < _COVERAGE_PERCENT:
        doubts.append(
            f"{at} only {sample['valid_percent']:.0f} % of the sampled values are valid. A cell's "
            "year counts only if it reaches [climate] min_coverage_percent."
        )
    return doubts


def inspect_sources(sources: Sources) -> InspectReport:
    """Report what is recognised: grid, heights, period, gaps, units, assumptions and chunking.

    ``sources`` is one or more stores, files, folders, globs or URLs; a ``.toml`` job file; or a
    mapping with the keys of its [source] table. Only a small sample of the wind is read, so a year
    is called complete by its time steps alone. The report is JSON-ready.

    Raises ``InputError``, naming the cause, for a source that cannot give a wind climate.
    """
    source = open_source(source_settings(sources))
    report, years = source.describe(), list(_years(source))
    warnings = [*report["warnings"], *source.missing_chunks()]
    try:
        sample = list(_sample(source, warnings))
    except InputError:
        raise
    except AtlasError as error:
        sample = []
        warnings.append(str(error))
    warnings += [doubt for level in sample for doubt in _doubts(level)]
    if not (complete := [year["year"] for year in years if year["complete"]]):
        warnings.append("No year is complete, so a build needs --allow-partial-years.")
    return {
        **report,
        "years": years,
        "complete_years": complete,
        "gaps": _gaps(source.time),
        "has_orography": source.orography() is not None,
        "chunking": chunking(source),
        "sample": sample,
        "warnings": shortened(warnings),
    }

"""A tile's years at one height, added up. The sum is kept, so that a new year adds to it."""

import contextlib
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._version import __version__
from atlas.stages.tally._settings import ClimateSettings
from atlas.stages.tally._years import samples_to_count
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._tallies import TallyWindow, height_layer
from atlas.store._tally_file import DamagedTally, TallyFacts, TallyFile, write_tally
from atlas.wind.climate._annual import ratio
from atlas.wind.climate._calendar import Year, needed_samples
from atlas.wind.climate._tally import MonthTally, Tally, add_tallies

# A sum takes as much room as two years' tallies.
_YEARS_WORTH_KEEPING = 8
_NO_FACTS = TallyFacts(calendar="", spans={}, most_valid=0, notes=[])


class ByYear(NamedTuple):
    """Arrays on (year, cell, ...), or for a single year on (cell, ...)."""

    mean: np.ndarray
    highest: np.ndarray
    monthly: np.ndarray
    coverage: np.ndarray
    complete: np.ndarray
    sector_run: np.ndarray
    left_out: np.ndarray
    """Implausible samples."""


class Years(NamedTuple):
    """The sums are of the years that count for each cell."""

    total: Tally
    months: MonthTally | None
    each: ByYear


def _figures(tally: Tally, year: Year, inside: np.ndarray, climate: ClimateSettings) -> ByYear:
    valid = tally.valid
    counted = inside & (valid >= samples_to_count(year, climate))
    run = tally.moments[:, :-1, 0]
    return ByYear(
        mean=ratio(tally.month_sum.sum(axis=-1), valid * counted),
        highest=np.where(counted, tally.maximum, np.nan),
        monthly=ratio(tally.month_sum, tally.month_count * counted[:, None]),
        coverage=np.where(inside, 100.0 * valid / year.expected, np.nan),
        complete=valid >= needed_samples(year.expected, climate.min_coverage_percent),
        sector_run=100.0 * ratio(run, (run.sum(axis=1) * counted)[:, None]).astype(np.float32),
        left_out=tally.implausible * inside,
    )


def _kept(file: Location, keys: list[str]) -> Years | None:
    """The sum of the first so many years, if the file is whole and has one of their ``keys``."""
    with contextlib.suppress(DamagedTally):
        stored = TallyFile(file)
        for key in stored.header["layers"].keys() & keys:
            arrays = stored.read(key)
            total, months, each = (
                [arrays[name] for name in kind._fields] for kind in (Tally, MonthTally, ByYear)
            )
            return Years(Tally._make(total), MonthTally._make(months), ByYear._make(each))
    return None


def add_years(
    tallies: TallyWindow,
    height: float,
    years: list[Year],
    inside: np.ndarray,
    climate: ClimateSettings,
) -> Years:
    """In order of time, so that a kept sum changes no bit. ``inside`` is on (cell)."""
    layer, file = height_layer(height), tallies.store.sum_file(tallies.tile, height)
    rule = climate.min_coverage_percent, climate.allow_partial_years
    keys = [digest_of([__version__, rule, xxhash.xxh3_128_hexdigest(inside.tobytes())])]
    for year in years:
        keys.append(digest_of([keys[-1], year.year, year.expected, tallies.digests[year.year]]))
    total, months, earlier = _kept(file, keys) or (None, None, ())
    rows = [*map(ByYear._make, zip(*earlier, strict=True))]
    for year in (new := years[len(rows) :]):
        arrays = tallies.read(year.year, layer)
        tally = Tally._make(map(arrays.pop, Tally._fields))
        rows.append(_figures(tally, year, inside, climate))
        counted = np.isfinite(rows[-1].mean)
        total = add_tallies(total, tally, counted)
        months = add_tallies(months, MonthTally(**arrays), counted) if arrays else None
    assert total
    each = ByYear._make(map(np.array, zip(*rows, strict=True)))
    if months and len(new) >= _YEARS_WORTH_KEEPING:
        arrays = total._asdict() | months._asdict() | each._asdict()
        write_tally(file, _NO_FACTS, {keys[-1]: arrays})
    return Years(total, months, each)

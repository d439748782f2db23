"""Bring a short, fine record to the long term with a long, coarse reference."""

import numpy as np

from atlas.wind.climate._annual import mean_of_years, ratio
from atlas.wind.climate._tally import FINE_EDGES, MonthTally, Tally
from atlas.wind.climate._within_bins import rebinned


def long_term_series(own: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The speed factor of each cell, and its long annual series (m/s).

    Both arguments are annual means (m/s) on the same (year, cell), NaN where a year is missing.
    With ``R`` the reference's mean over the cell's own years, the factor is the reference's
    long-term mean over ``R``, and the series is the reference's times the cell's mean over ``R``.
    A cell with a year that the reference lacks is NaN.
    """
    has_own = np.isfinite(own)
    concurrent = ratio(np.where(has_own, reference, 0.0).sum(axis=0), has_own.sum(axis=0))
    factor = ratio(mean_of_years(reference), concurrent)
    return factor, reference * ratio(mean_of_years(own), concurrent)


def above_speed(
    counts: np.ndarray, edges: np.ndarray, speed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The count and sum of the speeds above ``speed``, as a histogram (cell, bin) has them."""
    lower = np.clip(speed[:, None], edges[:-1], edges[1:])
    part = counts * (edges[1:] - lower) / np.diff(edges)
    return part.sum(axis=-1), (part * (lower + edges[1:]) / 2.0).sum(axis=-1)


def scale_tally(tally: Tally, factor: np.ndarray, cut_out: float) -> Tally:
    """The tally of each cell's speeds times its factor. Where that is NaN, the tally is empty.

    Sums scale exactly, and counts move between bins by ``rebinned``. ``cut_out`` is in m/s.
    """
    known = np.isfinite(factor)
    tally = Tally(*(a * known.reshape(-1, *[1] * (a.ndim - 1)) for a in tally))
    factor = np.where(known, factor, 1.0)
    column = factor[:, None]
    counts = rebinned(tally.counts, FINE_EDGES, FINE_EDGES, factor=column)

    # Samples that cross a threshold are estimated from the histogram; the rest stay exact.
    histogram = tally.counts.sum(axis=1)
    count_before, sum_before = above_speed(histogram, FINE_EDGES, np.full(len(factor), cut_out))
    count_after, sum_after = above_speed(histogram, FINE_EDGES, cut_out / factor)
    new_calms = counts[..., 0] - tally.counts[..., 0]
    return tally._replace(
        counts=counts,
        moments=tally.moments * column[..., None] ** np.arange(1, 4),
        calm_sum=tally.calm_sum * column + new_calms * FINE_EDGES[1] * (1.0 + column) / 2.0,
        month_sum=tally.month_sum * column,
        hour_sum=tally.hour_sum * column,
        maximum=tally.maximum * factor,
        above_count=np.maximum(tally.above_count + count_after - count_before, 0.0),
        above_sum=np.maximum(tally.above_sum + sum_after - sum_before, 0.0) * factor,
    )


def scale_months(tally: MonthTally, factor: np.ndarray) -> MonthTally:
    """As ``scale_tally``, but NaN gives NaN."""
    counts = rebinned(tally.month_counts, FINE_EDGES, FINE_EDGES, factor=factor[:, None])
    return MonthTally(counts, tally.month_moments * factor[:, None, None, None] ** np.c_[[1, 2, 0]])

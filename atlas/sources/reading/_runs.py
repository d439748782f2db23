"""Choose among forecast runs that are valid at the same time."""

from collections.abc import Sequence

import numpy as np

from atlas.sources.recognition._conventions import Remarks
from atlas.sources.recognition._quantities import Key
from atlas.sources.recognition._series import FieldSeries

_LAST_CHOICE = np.iinfo(np.int64).max


def _freshest(runs: list[FieldSeries], remarks: Remarks) -> list[FieldSeries]:
    seconds = np.concatenate([run.seconds for run in runs])
    leads = np.concatenate([run.leads for run in runs if run.leads is not None])
    # At its step 0 a model has not yet balanced its wind near the ground.
    ranks = np.where(leads == 0, _LAST_CHOICE, leads)
    distinct, slots = np.unique(seconds, return_inverse=True)
    best = np.full(len(distinct), _LAST_CHOICE)
    np.minimum.at(best, slots, ranks)
    wins = ranks == best[slots]
    if (leads[~wins] == 0).any():
        remarks.assumptions.append(
            "A forecast's step 0 yields to the earlier run that is valid at the same time."
        )
    if (leads[~wins] != 0).any():
        remarks.assumptions.append("Where forecast runs overlap, the shortest lead time is used.")
    kept = np.split(wins, np.cumsum([len(run.seconds) for run in runs])[:-1])
    return [run.only(mask) for run, mask in zip(runs, kept, strict=True) if mask.any()]


def without_older_runs(series: Sequence[FieldSeries], remarks: Remarks) -> list[FieldSeries]:
    """Steps with the same lead time all stay, and must agree like any repeat."""
    others, rivals = [], dict[tuple[Key, bool], list[FieldSeries]]()
    for one in series:
        if one.leads is None:
            others.append(one)
        else:
            rivals.setdefault((one.key, one.is_preliminary), []).append(one)
    return others + [run for runs in rivals.values() for run in _freshest(runs, remarks)]

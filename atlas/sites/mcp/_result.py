"""A target, filled from its references."""

from dataclasses import dataclass
from typing import Self, get_args

import numpy as np

from atlas._errors import InputError
from atlas.formats.series._options import STAMP_POSITIONS
from atlas.formats.series._read import MeasuredSeries
from atlas.formats.text._dates import stamp_texts
from atlas.sites.mcp._reference import Reference
from atlas.sites.mcp._report_types import Quantity
from atlas.sites.mcp._target import Target
from atlas.wind.measured._mcp import MEASURED, MIN_PAIRS, Prediction, fill, predict
from atlas.wind.measured._resample import resample
from atlas.wind.measured._series import WindSeries

_TIME_HEADINGS = {"beginning": "time", "centre": "time_centre", "end": "time_end"}


@dataclass(frozen=True, eq=False)
class FilledSeries:
    series: MeasuredSeries
    target: Target
    references: list[Reference]
    aligned: list[WindSeries]
    """The references on the target's intervals."""
    predictions: list[Prediction]
    wind: WindSeries
    origins: dict[str, np.ndarray]

    @classmethod
    def solve(
        cls,
        series: MeasuredSeries,
        target: Target,
        references: list[Reference],
        sectors: int,
        method: str,
    ) -> Self:
        starts, step = target.wind.starts, target.wind.step
        aligned = [resample(reference.wind, starts, step) for reference in references]
        predictions = [predict(target.trusted, each, sectors, method) for each in aligned]
        for reference, each, prediction in zip(references, aligned, predictions, strict=True):
            if prediction.fits["speed"] is None:
                pairs = int(np.isfinite(each.speed + target.trusted.speed).sum())
                raise InputError(
                    f"{series.path} ({_period(series.wind)}) and {reference.name} "
                    f"({_period(reference.wind)}) have {pairs:,} valid speeds at the same times, "
                    f"those of stuck sensors aside. A fit needs {MIN_PAIRS} that vary. Check the "
                    "columns and the dates, or give another reference."
                )
        wind, origins = fill(target.wind, [prediction.wind for prediction in predictions])
        return cls(series, target, references, aligned, predictions, wind, origins)

    @property
    def quantities(self) -> list[Quantity]:
        """Those that the target measures."""
        return [q for q in get_args(Quantity) if np.isfinite(self.target.wind.values(q)).any()]

    @property
    def stamps(self) -> np.ndarray:
        return self.wind.starts + int(STAMP_POSITIONS[self.series.stamp] * self.wind.step)

    def csv(self) -> bytes:
        """The heading of the first column says where the stamps lie, so the file reads back."""
        times = stamp_texts(self.stamps, self.series.utc_offset)
        columns = {_TIME_HEADINGS[self.series.stamp]: times}
        headings = {q: "speed_std" if q == "std" else q for q in self.quantities}
        for quantity, heading in headings.items():
            values, origin = self.wind.values(quantity), self.origins[quantity]
            values = np.where(origin == MEASURED, values.round(9), values.round(4))
            columns[heading] = ["" if v != v else f"{v:.12g}" for v in values.tolist()]
        filled = np.any([self.origins[quantity] > MEASURED for quantity in headings], axis=0)
        columns["filled"] = np.where(filled, "1", "0").tolist()
        # Index -1, which is a gap's origin, takes the last word.
        words = ["measured", *(f"reference {n + 1}" for n in range(len(self.references))), ""]
        for quantity, heading in headings.items():
            columns[f"{heading}_source"] = [words[n] for n in self.origins[quantity].tolist()]
        rows = map(",".join, zip(*columns.values(), strict=True))
        return "\n".join([",".join(columns), *rows, ""]).encode()


def _period(wind: WindSeries) -> str:
    return " to ".join(stamp[:16] for stamp in stamp_texts(wind.starts[[0, -1]]))

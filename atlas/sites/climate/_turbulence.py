"""A measured climate's turbulence, and its IEC class."""

from collections.abc import Iterator

import numpy as np

from atlas.sites._measured import rounded
from atlas.sites.climate._report_types import IecClass, Intensities, Turbulence
from atlas.wind.climate._sectors import EDGE_TOLERANCE, sector_index
from atlas.wind.measured._series import WindSeries
from atlas.wind.measured._turbulence import Intensity, intensity_by, turbulence_category, wind_class

_TURNING_SPEED = 3.5
"""m/s. Lighter wind turns no turbine, and its large intensities would swamp a sector's."""
_STANDARD_STEP = 600


def _listed(found: Intensity) -> Intensities:
    return {
        "count": found.rows.tolist(),
        "mean": rounded(found.mean),
        "representative": rounded(found.representative),
    }


def turbulence_of(
    wind: WindSeries, column: str | None, sectors: int, mean_speed: float
) -> tuple[Turbulence | None, IecClass]:
    """Without deviations, there is a class of wind but none of turbulence."""
    iec = IecClass(wind=wind_class(mean_speed), turbulence=None)
    valid = (wind.speed >= 0.5) & np.isfinite(wind.std)
    if column is None or not valid.any():
        return None, iec
    speed, std, direction = wind.speed[valid], wind.std[valid], wind.direction[valid]
    bins = np.floor(speed + EDGE_TOLERANCE - 0.5).astype(int)
    speeds, sector = np.arange(1.0, bins.max() + 2), sector_index(np.nan_to_num(direction), sectors)

    def among(rows: np.ndarray, group: np.ndarray, groups: int) -> Intensities:
        rows = rows & (np.isfinite(direction) | (sectors == 1))
        return _listed(intensity_by(group[rows], groups, speed[rows], std[rows]))

    by_speed = intensity_by(bins, len(speeds), speed, std)
    iec["turbulence"] = turbulence_category(mean_speed, speeds, by_speed)
    return {
        "column": column,
        "speeds": speeds.tolist(),
        "by_speed": _listed(by_speed),
        "by_sector": among(speed >= _TURNING_SPEED, sector, sectors),
        "by_sector_and_speed": [among(sector == n, bins, len(speeds)) for n in range(sectors)],
    }, iec


def turbulence_doubts(found: Turbulence | None, step: int | None) -> Iterator[str]:
    if not found:
        return
    if step not in (None, _STANDARD_STEP):
        yield "Turbulence is not from 10-minute intervals, as the IEC's categories take it to be."
    if np.nanmin([*found["by_sector"]["mean"], np.inf]) > 0.6 and any(found["by_sector"]["count"]):
        yield f"{found['column']} is too large for the speed's deviation. Name that with --std."

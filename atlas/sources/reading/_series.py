"""The time series of one cell."""

from collections.abc import Sequence

import numpy as np

from atlas._mesh import Tile
from atlas.sources.reading._source import Source
from atlas.wind.climate._packing import StoredWind


def in_form(wind: StoredWind, polar: bool) -> tuple[np.ndarray, np.ndarray]:
    """Speed and direction if ``polar``, else u and v; in float64, with NaN for gaps."""
    if wind.polar == polar:
        return wind.decoded()
    speed, direction = wind.speed_and_direction()
    if polar:
        return speed, direction
    # Components cannot hold a speed without a direction, and such a speed is a calm.
    speed = np.where(np.isnan(direction), speed * 0.0, speed)
    angle = np.radians(np.nan_to_num(direction))
    return -speed * np.sin(angle), -speed * np.cos(angle)


def read_cell(
    source: Source, row: int, column: int, heights: Sequence[float], start: int, stop: int
) -> tuple[np.ndarray, dict[float, StoredWind]]:
    """The steps' seconds, and by height the wind on (time, 1, 1), unpacked to float64."""
    values = {height: np.full((2, stop - start, 1, 1), np.nan) for height in heights}
    polar: dict[float, bool] = {}
    tile = Tile(row, row + 1, column, column + 1)
    for block in source.reader(start, stop).blocks(start, stop, tile, heights):
        for height, wind in block.winds.items():
            steps = slice(block.start - start, block.start - start + len(wind.first))
            if height in polar or not np.isnan(wind.first).all():
                values[height][:, steps] = in_form(wind, polar.setdefault(height, wind.polar))
    winds = {h: StoredWind(a, b, polar=polar.get(h, False)) for h, (a, b) in values.items()}
    return source.time.seconds[start:stop], winds

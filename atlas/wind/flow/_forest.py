"""Trees, which roughen the ground and lift the wind's profile off it. Lengths are in metres."""

from collections.abc import Mapping, Sequence

import numpy as np

from atlas.wind.flow._roughness import MAX_ROUGHNESS, log_profile
from atlas.wind.geometry._locate import wrapped

LOWEST_TREE, TALLEST_TREE = 2.0, 100.0
_ROUGHNESS_SHARE, _DISPLACEMENT_SHARE = 0.1, 2 / 3
_USUAL_DISPLACEMENT = 20.0


def tree_roughness(canopy_height: np.ndarray | float) -> np.ndarray:
    return np.minimum(_ROUGHNESS_SHARE * np.maximum(canopy_height, LOWEST_TREE), MAX_ROUGHNESS)


def tree_displacement(canopy_height: np.ndarray | float) -> np.ndarray:
    """None for lower growth than ``LOWEST_TREE``, or for NaN."""
    return np.where(canopy_height >= LOWEST_TREE, _DISPLACEMENT_SHARE * canopy_height, 0.0)


def displacement_of(roughness: float) -> float:
    """That of trees with this roughness length."""
    return float(tree_displacement(roughness / _ROUGHNESS_SHARE))


def _above_displacement(height: float, displacement: np.ndarray | float) -> np.ndarray:
    """The log law ends at the treetops. Below them, speed is taken to fall with height alone."""
    return np.maximum(height - displacement, (1 - _DISPLACEMENT_SHARE) * height)


def forest_levels(heights: Sequence[float]) -> tuple[float, ...]:
    """The heights over the displaced ground at which ``above_ground`` needs a flow."""
    lower = (float(_above_displacement(height, _USUAL_DISPLACEMENT)) for height in heights)
    return tuple(sorted({*heights, *(round(level, 3) for level in lower)}))


def above_ground(
    flow: Mapping[str, np.ndarray],
    heights: Sequence[float],
    displacement: np.ndarray,
    reference_roughness: float,
) -> dict[str, np.ndarray]:
    """Fields on (sector, ``forest_levels``, y, x), at ``heights`` over the real ground.

    They are linear in log height, and the speed ratio also falls as the upstream log law does.
    ``in_canopy`` marks where the lowest height is among the trees.
    """
    levels = np.log(forest_levels(heights))
    above = np.array([_above_displacement(height, displacement) for height in heights])
    position = np.interp(np.log(above), levels, np.arange(len(levels)))[None]
    lower = np.minimum(position.astype(int), len(levels) - 2)
    found = dict(flow)
    for name in (name for name, field in flow.items() if field.ndim == 4):
        low, high = (np.take_along_axis(flow[name], lower + n, axis=1) for n in (0, 1))
        step = wrapped(high - low) if name == "turning" else high - low
        found[name] = low + (position - lower) * step
    upstream = log_profile(np.reshape(heights, (-1, 1, 1)), reference_roughness)
    found["speed_ratio"] *= log_profile(above, reference_roughness) / upstream
    return found | {"in_canopy": displacement > _DISPLACEMENT_SHARE * min(heights) + 1e-3}

"""Climates from an atlas's cells: brought to a height, and idealized with the coarse flow."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas.stages.terrain.flow._coarse import CoarseFlow
from atlas.stages.terrain.upstream._blend import Blend, Traits, Upstream
from atlas.stages.terrain.upstream._periods import atlas_periods, read_level
from atlas.store._variables import HEIGHT_ORIGINS
from atlas.wind.climate._profile import MAX_EXTRAPOLATION
from atlas.wind.climate._weibull import share_above, weibull_moment
from atlas.wind.climate._within_bins import ENERGY_EDGES, atlas_table
from atlas.wind.flow._roughness import log_profile
from atlas.wind.flow._stability import SEA_ROUGHNESS, HeatFluxes, Profile, Upwind
from atlas.wind.flow._transfer import Climates, idealized, mixed, scaled, speed_factor
from atlas.wind.geometry._locate import Corners, corners

if TYPE_CHECKING:
    import xarray as xr

_TOLERANCE = 1e-3
_SAME_HEIGHT = 0.01


def is_outside(height: float, levels: Sequence[float]) -> bool:
    return not levels[0] - _SAME_HEIGHT <= height <= levels[-1] + _SAME_HEIGHT


def check_heights(
    heights: Sequence[float], levels: Sequence[float], place: str, *, neutral: bool
) -> Iterator[str]:
    """Refuse what the atlas's levels cannot give, and say which heights lie outside them."""
    for height in sorted(set(heights)):
        if height > MAX_EXTRAPOLATION * levels[-1]:
            raise InputError(
                f"{place}: {height:g} m is more than twice the atlas's top height, "
                f"{levels[-1]:g} m. Ask for less, or give a source with higher levels."
            )
        if is_outside(height, levels):
            law = "its own shear" if height > levels[-1] > levels[0] else "the log law"
            law += ", in neutral air" if neutral else " and the air's mean stability"
            yield f"{height:g} m is outside the atlas's heights, and is extrapolated by {law}."


def corners_inside(mesh: Mesh, lat: np.ndarray, lon: np.ndarray, names: Sequence[str]) -> Corners:
    """``names`` has one name for all the places, or one for each."""
    found = corners(mesh, lat, lon)
    if (outside := np.isnan(found.weights).any(axis=-1)).any():
        first = int(outside.argmax())
        raise InputError(
            f"{names[first % len(names)]} reaches latitude {lat[first]:.4f}, longitude "
            f"{lon[first]:.4f}, outside the atlas, whose cells lie from {mesh.lat.min():.4f} to "
            f"{mesh.lat.max():.4f} and from {mesh.lon.min():.4f} to {mesh.lon.max():.4f}. "
            "Check the position and the CRS, or widen the atlas's region."
        )
    return found


def within(atlas: "xr.Dataset", window: Tile) -> "xr.Dataset":
    return atlas.isel(dict(zip("yx", window.slices, strict=True)))


def window_of(found: Corners) -> Tile:
    rows, columns = found.rows, found.columns
    return Tile(int(rows.min()), int(rows.max()) + 1, int(columns.min()), int(columns.max()) + 1)


def _level(atlas: "xr.Dataset", level: int) -> tuple[Climates, np.ndarray, np.ndarray]:
    """One height's climates, mean speeds, and traits on (trait, cell) with heights above ground."""
    read = partial(read_level, atlas, level)

    def moments(prefix: str) -> np.ndarray:
        fits = [
            (read(f"{prefix}{k}weibull_scale"), read(f"{prefix}{k}weibull_shape"))
            for k in ("", "energy_")
        ]
        return np.stack([weibull_moment(*fits[n // 3], n) for n in (1, 2, 3)], axis=-1)

    table, annual = atlas_table(read), read("mean_speed")
    overall = np.where(annual[:, None] == 0, 0.0, moments(""))  # Calms alone have no fit.
    climates = Climates.of(table, ENERGY_EDGES, moments("sector_")).with_moments(overall)
    mean = climates.sums[..., 1].sum(axis=1)
    height = np.full_like(mean, atlas["height"].values[level])
    factor = speed_factor(annual, mean)
    fitted = np.exp(-((mean / read("energy_weibull_scale")) ** read("energy_weibull_shape")))
    offset = np.nan_to_num(fitted - share_above(table.sum(axis=1), ENERGY_EDGES, mean))
    traits = Traits(read("interannual_std_percent"), read("air_density"), height, factor, offset)
    return climates, mean, np.array(traits)


def _at_height(
    atlas: "xr.Dataset", height: float, roughness: np.ndarray
) -> tuple[Climates, Traits, dict[int, float]]:
    """In neutral air. Also gives the share of each level that is used.

    The mean is linear in log height, as in the atlas, and the shape is the two levels' mix.
    """
    levels = atlas["height"].values
    nearest = int(np.abs(levels - height).argmin())
    is_a_level = abs(levels[nearest] - height) <= _SAME_HEIGHT
    if is_a_level or len(levels) == 1 or height < levels[0]:
        climates, _, traits = _level(atlas, nearest)
        factor = log_profile(height, roughness) / log_profile(levels[nearest], roughness)
        return climates if is_a_level else scaled(climates, factor), Traits(*traits), {nearest: 1}
    top = min(int(np.searchsorted(levels, height)), len(levels) - 1)
    (low, low_mean, low_traits), (high, high_mean, high_traits) = (
        _level(atlas, n) for n in (top - 1, top)
    )
    weight = math.log(height / levels[top - 1]) / math.log(levels[top] / levels[top - 1])
    mean, share = low_mean + weight * (high_mean - low_mean), min(weight, 1.0)
    climates = mixed(
        scaled(low, speed_factor(mean, low_mean)),
        scaled(high, speed_factor(mean, high_mean)),
        share,
    )
    traits = low_traits + share * (high_traits - low_traits)
    return climates, Traits(*traits), {top - 1: 1 - share, top: share}


def _with_stability(
    known: Climates, atlas: "xr.Dataset", height: float, roughness: np.ndarray, fluxes: HeatFluxes
) -> Climates:
    """Between the source's own levels, its profile holds stability already."""
    own = np.flatnonzero(atlas["height_origin"].values == HEIGHT_ORIGINS.index("source"))
    levels = atlas["height"].values[own].tolist()
    if not is_outside(height, levels):
        return known
    end = -1 if height > levels[-1] else 0
    z0, latitude = roughness[:, None], atlas["lat"].values.reshape(-1, 1)
    speeds = read_level(atlas, own[end], "sector_mean_speed")
    profile = Profile.of(speeds, levels[end], Upwind(z0, z0 < SEA_ROUGHNESS, latitude), fluxes)
    if end == 0 or len(own) == 1:
        return scaled(known, profile.gain(levels[end], height))
    # The two top levels still set the shear, which now goes on along the profile.
    low, top = levels[-2:]
    shear = 1 - speed_factor(*(read_level(atlas, n, "mean_speed")[:, None] for n in own[-2:]))
    along = (profile(height) - profile(top)) / (profile(top) - profile(low))
    neutral = math.log(height / top) / math.log(top / low)
    return scaled(known, (1 + shear * along) / (1 + shear * neutral))


def atlas_upstream(
    atlas: "xr.Dataset",
    coarse: CoarseFlow,
    level: int,
    height: float,
    found: Corners,
    fluxes: HeatFluxes | None,
) -> Upstream:
    """``coarse`` and the corners are on the same cells as ``atlas``; ``level`` is the former's."""
    roughness, flow = coarse.roughness.ravel(), coarse.at(level)
    known, traits, shares = _at_height(atlas, height, roughness)
    known = _with_stability(known, atlas, height, roughness, fluxes) if fluxes else known
    traits = traits._replace(altitude=traits.altitude + coarse.elevation.ravel())
    upstream, residual = idealized(known, flow, ENERGY_EDGES, _TOLERANCE)
    filled = np.isfinite(residual)
    blend = Blend.bilinear(found, atlas.sizes["x"], filled)
    return Upstream(
        upstream.trimmed(),
        float(residual[filled].max(initial=0.0)),
        blend,
        Traits(*blend(np.transpose(traits)).T),
        *atlas_periods(atlas, shares, flow, blend),
    )

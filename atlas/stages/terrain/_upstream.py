"""Climates over flat, uniform ground: idealized from the atlas's cells, or from a mast."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas.stages.terrain.flow._coarse import CoarseFlow
from atlas.wind.climate._profile import MAX_EXTRAPOLATION
from atlas.wind.climate._table import ClimateTable
from atlas.wind.climate._weibull import share_above, weibull_moment
from atlas.wind.climate._within_bins import ENERGY_EDGES, atlas_table, fine_edges
from atlas.wind.flow._ira import Flow
from atlas.wind.flow._roughness import log_profile
from atlas.wind.flow._transfer import Climates, idealized, mixed, scaled
from atlas.wind.geometry._locate import Corners, corners

if TYPE_CHECKING:
    import xarray as xr

_ATLAS_TOLERANCE, _MAST_TOLERANCE = 1e-3, 1e-6
# With temperature falling by 6.5 K a kilometre, density falls by e over this many metres.
_DENSITY_SCALE_HEIGHT = 10_200.0
_SAME_HEIGHT = 0.01


class Mast(NamedTuple):
    table: ClimateTable
    """From true north."""
    x: float
    y: float
    height: float
    shear: float | None = None
    """The exponent over flat ground; None for the log law."""

    def profile(self, heights: np.ndarray, roughness: float) -> np.ndarray:
        """The upstream speed at some heights over that at the mast's."""
        if self.shear is None:
            return log_profile(heights, roughness) / log_profile(self.height, roughness)
        return (heights / self.height) ** self.shear


class Traits(NamedTuple):
    """What passes from atlas cells to the places between them without the flow."""

    variability_percent: np.ndarray
    density: np.ndarray
    altitude: np.ndarray
    """Metres above the sea at which that density holds."""
    annual_factor: np.ndarray
    """The mean of annual means over the mean of all samples."""
    above_offset: np.ndarray
    """The share of samples above the mean in the atlas's energy fit, less that in the table."""

    def density_at(self, altitude: np.ndarray) -> np.ndarray:
        """Unchanged where either altitude is unknown."""
        rise = np.nan_to_num(altitude - self.altitude)
        return self.density * np.exp(-rise / _DENSITY_SCALE_HEIGHT)


def check_heights(heights: Sequence[float], levels: Sequence[float], place: str) -> Iterator[str]:
    """Refuse what the atlas's levels cannot give, and say which heights lie outside them."""
    for height in sorted(set(heights)):
        if height > MAX_EXTRAPOLATION * levels[-1]:
            raise InputError(
                f"{place}: {height:g} m is more than twice the atlas's top height, "
                f"{levels[-1]:g} m. Ask for less, or give a source with higher levels."
            )
        if not levels[0] - _SAME_HEIGHT <= height <= levels[-1] + _SAME_HEIGHT:
            law = "its own shear" if height > levels[-1] > levels[0] else "the neutral log law"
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


class Blend:
    """Bilinear weights from the cells of a window to places, leaving empty cells out."""

    def __init__(self, found: Corners, window: Tile, filled: np.ndarray) -> None:
        from scipy.sparse import csr_array

        cells = (found.rows - window.y0) * window.shape[1] + found.columns - window.x0
        weights = found.weights * filled[cells]
        total = weights.sum(axis=1, keepdims=True)
        self.reached = total[:, 0] > 0
        self.borrowed = (
            self.reached & ~filled[cells[np.arange(len(cells)), found.weights.argmax(1)]]
        )
        weights = np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)
        starts = np.arange(0, weights.size + 1, 4)
        self._matrix = csr_array(
            (weights.ravel(), cells.ravel(), starts), (len(cells), len(filled)), copy=True
        )
        self._matrix.eliminate_zeros()

    def __call__(self, values: np.ndarray, places: slice = slice(None)) -> np.ndarray:
        """Values on (cell, ...) at some of the places; NaN at those with no cell round them."""
        blended = self._matrix[places] @ values.reshape(len(values), -1)
        blended[~self.reached[places]] = np.nan
        return blended.reshape(-1, *values.shape[1:])


def _level(atlas: "xr.Dataset", level: int) -> tuple[Climates, np.ndarray, np.ndarray]:
    """One height's climates, mean speeds, and traits on (trait, cell) with heights above ground."""

    def read(name: str) -> np.ndarray:
        values = atlas[name].isel(height=level).transpose("y", "x", ...).values.astype(float)
        return values.reshape(-1, *values.shape[2:])

    def moments(prefix: str) -> np.ndarray:
        fits = [
            (read(f"{prefix}{k}weibull_scale"), read(f"{prefix}{k}weibull_shape"))
            for k in ("", "energy_")
        ]
        return np.stack([weibull_moment(*fits[n // 3], n) for n in (1, 2, 3)], axis=-1)

    table = atlas_table(read)
    climates = Climates.of(table, ENERGY_EDGES, moments("sector_")).with_moments(moments(""))
    mean = climates.sums[..., 1].sum(axis=1)
    height = np.full_like(mean, atlas["height"].values[level])
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = read("mean_speed") / mean
        fitted = np.exp(-((mean / read("energy_weibull_scale")) ** read("energy_weibull_shape")))
    offset = np.nan_to_num(fitted - share_above(table.sum(axis=1), ENERGY_EDGES, mean))
    traits = Traits(read("interannual_std_percent"), read("air_density"), height, factor, offset)
    return climates, mean, np.array(traits)


def _at_height(
    atlas: "xr.Dataset", height: float, roughness: np.ndarray
) -> tuple[Climates, Traits]:
    """The mean is linear in log height, as in the atlas, and the shape is the two levels' mix."""
    levels = atlas["height"].values
    nearest = int(np.abs(levels - height).argmin())
    is_a_level = abs(levels[nearest] - height) <= _SAME_HEIGHT
    if is_a_level or len(levels) == 1 or height < levels[0]:
        climates, _, traits = _level(atlas, nearest)
        factor = log_profile(height, roughness) / log_profile(levels[nearest], roughness)
        return climates if is_a_level else scaled(climates, factor), Traits(*traits)
    top = min(int(np.searchsorted(levels, height)), len(levels) - 1)
    (low, low_mean, low_traits), (high, high_mean, high_traits) = (
        _level(atlas, n) for n in (top - 1, top)
    )
    weight = math.log(height / levels[top - 1]) / math.log(levels[top] / levels[top - 1])
    mean, share = low_mean + weight * (high_mean - low_mean), min(weight, 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        climates = mixed(scaled(low, mean / low_mean), scaled(high, mean / high_mean), share)
    return climates, Traits(*(low_traits + share * (high_traits - low_traits)))


class Upstream(NamedTuple):
    """One height's idealized climates, and the way from them to some places."""

    climates: Climates
    residual: float
    blend: Blend | None
    """None if one climate serves everywhere."""
    traits: Traits
    """At the places."""

    def at(self, places: slice) -> Climates:
        if self.blend is None:
            return self.climates
        table, edges, sums = self.climates
        return Climates(self.blend(table, places), edges, self.blend(sums, places))


def atlas_upstream(
    atlas: "xr.Dataset", window: Tile, coarse: CoarseFlow, level: int, height: float, found: Corners
) -> Upstream:
    """``coarse`` lies on ``window``, which holds the corners; ``level`` indexes its heights."""
    known, traits = _at_height(within(atlas, window), height, coarse.roughness.ravel())
    traits = traits._replace(altitude=traits.altitude + coarse.elevation.ravel())
    ratio, turning = (field[level].reshape(window.cells, -1) for field in coarse[:2])
    flow = Flow(ratio, turning, coarse.north.ravel())
    upstream, residual = idealized(known, flow, ENERGY_EDGES, _ATLAS_TOLERANCE)
    filled = np.isfinite(residual)
    blend = Blend(found, window, filled)
    at_places = Traits(*blend(np.transpose(traits)).T)
    return Upstream(upstream.trimmed(), float(residual[filled].max(initial=0.0)), blend, at_places)


def atlas_traits(
    atlas: "xr.Dataset", window: Tile, coarse: CoarseFlow, height: float, found: Corners
) -> Traits:
    """What the atlas adds to a mast's climate: the traits of its nearest level."""
    nearest = int(np.abs(atlas["height"].values - height).argmin())
    _, mean, traits = _level(within(atlas, window), nearest)
    own = Traits(*traits)
    own = own._replace(altitude=own.altitude + coarse.elevation.ravel())
    blended = Traits(*Blend(found, window, np.isfinite(mean))(np.transpose(own)).T)
    count = len(found.rows)
    return blended._replace(annual_factor=np.ones(count), above_offset=np.zeros(count))


def mast_upstream(known: Climates, flow: Flow) -> tuple[Climates, float]:
    """The climate on fine bins, with room for what a sheltered mast holds back."""
    # The top bin takes all that lies above it, so an empty one keeps the table's own end.
    table = np.pad(known.table, [(0, 0), (0, 0), (0, 1)])
    known = Climates(table, np.append(known.edges, known.edges[-1] + 1), known.sums)
    halves = np.union1d(known.edges, (known.edges[:-1] + known.edges[1:]) / 2)
    if halves[0] > 0:
        halves = np.append(halves[0] / max(flow.speed_ratio.max(), 1.001), halves)
    beyond = np.arange(halves[-1] + 1, halves[-1] / flow.speed_ratio.min() + 1)[:200]
    upstream, residual = idealized(
        known, flow, fine_edges(np.append(halves, beyond)), _MAST_TOLERANCE
    )
    return upstream, float(residual[0])

"""Raw output of the WRF model: staggered, grid-relative wind on terrain-following levels."""

import functools
import weakref
from dataclasses import replace
from typing import Any

import numpy as np

from atlas.sources.containers._container import Container, Index, Variable, shape_of
from atlas.sources.containers._encoding import decoded, strings

NAME = "WRF"
_DEFAULT_HEIGHTS = (50.0, 100.0, 150.0)
_GRAVITY = 9.81  # WRF's own.
_SURFACE_WIND_HEIGHT = 10.0
_SPHERE = "+R=6370000 +units=m"
_PROJECTIONS = {
    1: "+proj=lcc +lat_1={TRUELAT1} +lat_2={TRUELAT2} +lat_0={MOAD_CEN_LAT} +lon_0={STAND_LON}",
    2: "+proj=stere +lat_0={pole} +lat_ts={TRUELAT1} +lon_0={STAND_LON}",
    3: "+proj=merc +lat_ts={TRUELAT1} +lon_0={STAND_LON}",
}
_LEVELS_A_READ = 6


def matches(container: Container) -> bool:
    names = set(container.variables)
    is_wrf = "MAP_PROJ" in container.attrs or {"XLAT", "XLONG"} <= names
    return is_wrf and ({"U10", "V10"} <= names or {"U", "V"} <= names)


def _projection(attrs: dict[str, Any]) -> str | None:
    try:
        known = {"MOAD_CEN_LAT": attrs["TRUELAT1"], "pole": 90 * np.sign(attrs["TRUELAT1"])}
        numbers = {key: str(value) for key, value in (known | attrs).items()}
        return f"{_PROJECTIONS[int(attrs['MAP_PROJ'])].format(**numbers)} {_SPHERE}"
    except KeyError:
        return None


class _Columns:
    """Wind and height above ground at the cells' centres, on (time, level, y, x)."""

    def __init__(self, container: Container, top: float) -> None:
        self._container, self._top = container, top
        self._index: Index | None = None
        self._held: dict[str, np.ndarray] = {}

    def _read(self, name: str, index: Index, levels: slice, stagger: int = 0) -> np.ndarray:
        """Values between two neighbours along the ``stagger`` axis, if there is one."""
        box = [index[0], levels, *index[1:]]
        if stagger:
            box[stagger] = slice(box[stagger].start, box[stagger].stop + 1)  # type: ignore[union-attr]
        values = decoded(self._container, name, tuple(box)).astype(np.float32)
        if not stagger:
            return values
        values = np.moveaxis(values, stagger, 0)
        return np.moveaxis(0.5 * (values[:-1] + values[1:]), 0, stagger)

    def _heights(self, index: Index) -> np.ndarray:
        """Of the lowest levels that enclose the highest wanted height everywhere."""
        count = self._container.variables["U"].shape[1]
        ground = sum(self._read(name, index, slice(0, 1)) for name in ("PH", "PHB"))
        found: list[np.ndarray] = []
        for first in range(0, count, _LEVELS_A_READ):
            levels = slice(first, min(first + _LEVELS_A_READ, count))
            geopotential = sum(self._read(name, index, levels, 1) for name in ("PH", "PHB"))
            found.append(np.asarray(geopotential - ground) / _GRAVITY)
            if not (found[-1][:, -1] < self._top).any():
                break
        return np.concatenate(found, axis=1)

    def _load(self, index: Index) -> None:
        heights = self._heights(index)
        levels = slice(0, heights.shape[1])
        held = {"U": self._read("U", index, levels, 3), "V": self._read("V", index, levels, 2)}
        if {"U10", "V10"} <= set(self._container.variables):
            # The 10 m wind serves below the lowest level, where that is higher.
            lowest = heights[:, :1]
            is_below = lowest > _SURFACE_WIND_HEIGHT
            for name, values in held.items():
                surface = self._container.values(f"{name}10", index)[:, None]
                held[name] = np.hstack([np.where(is_below, surface, values[:, :1]), values])
            heights = np.hstack([np.where(is_below, _SURFACE_WIND_HEIGHT, lowest), heights])
        self._index, self._held = index, held | {"height": heights}

    def at_height(self, name: str, height: float, index: Index) -> np.ndarray:
        """Linear in log height between the levels around it; NaN outside them."""
        if index != self._index:
            self._load(index)
        heights = self._held["height"]
        above = (heights < height).sum(axis=1, keepdims=True).clip(1, heights.shape[1] - 1)
        z0, z1, w0, w1 = (
            np.take_along_axis(values, above + side, axis=1)[:, 0]
            for values in (heights, self._held[name])
            for side in (-1, 0)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.log(height / z0) / np.log(z1 / z0)
        values = np.where((share >= 0) & (share <= 1), w0 + share * (w1 - w0), np.nan)
        return values.astype(np.float32)


def _surface_wind(container: Container, name: str, start: list[int], index: Index) -> np.ndarray:
    """WRF writes zeros for the 10 m wind before its first step. They are no calm."""
    u, v = (container.read_stored(key, index).values for key in ("U10", "V10"))
    values = (u if name == "U10" else v).astype(np.float32)
    steps = np.arange(shape_of(index)[0]) + index[0].start  # type: ignore[union-attr]
    values[np.isin(steps, start)[:, None, None] & (u == 0) & (v == 0)] = np.nan
    return values


def _guard_first_step(container: Container) -> None:
    variables = container.variables
    if not {"Times", "U10", "V10"} <= set(variables) or len(variables["U10"].dims) != 3:
        return
    began = container.attrs.get("SIMULATION_START_DATE", container.attrs.get("START_DATE"))
    start = [step for step, text in enumerate(strings(container.values("Times"))) if text == began]
    if start and variables["U10"].dtype == np.float32:
        for name in ("U10", "V10"):
            variables[name].compute = functools.partial(_surface_wind, container, name, start)


def _add_heights(container: Container, heights: list[float]) -> None:
    variables = container.variables
    geopotential, columns = variables["PH"], _Columns(container, max(heights))
    dims, shape, chunks = geopotential.dims, geopotential.shape, geopotential.chunks
    like = Variable("", (dims[0], *dims[2:]), (shape[0], *shape[2:]), np.dtype(np.float32))
    like.chunks = chunks and (chunks[0], *chunks[2:])
    for height in heights:
        for name, axis in (("U", "x"), ("V", "y")):
            attrs = {"standard_name": f"{axis}_wind", "units": variables[name].text("units")}
            compute = functools.partial(columns.at_height, name, height)
            derived = replace(like, name=f"{name}_{height:g}m", attrs=attrs, compute=compute)
            variables[derived.name] = derived
    for name in ("U", "V"):
        variables[name].attrs["standard_name"] = "model_level_values"
    container.assumptions = (
        f"WRF's levels are interpolated in log height to {', '.join(f'{h:g}' for h in heights)} m "
        "above ground. Choose others with [source] heights.",
    )


def adapt(container: Container, heights: list[float] | None) -> None:
    # Derived variables refer back to the container, and a cycle would keep their levels in memory.
    container = weakref.proxy(container)
    variables = container.variables
    if projection := _projection(container.attrs):
        container.attrs["proj4"] = projection
    for name, axis in (("U10", "x"), ("V10", "y"), ("U", "x"), ("V", "y")):
        if name in variables:
            variables[name].attrs.setdefault("standard_name", f"{axis}_wind")
    _guard_first_step(container)
    wanted = [h for h in heights or _DEFAULT_HEIGHTS if h != 10 or "U10" not in variables]
    has_levels = {"U", "V", "PH", "PHB"} <= set(variables) and len(variables["PH"].dims) == 4
    if has_levels and variables["U"].shape[3] == variables["PH"].shape[3] + 1 and wanted:
        _add_heights(container, wanted)
    elif "U10" in variables:
        if wanted and {"U", "V"} <= set(variables):
            container.assumptions = (
                "WRF's levels are left out: they need PH and PHB, and U and V with their "
                "staggered edges. Only the 10 m wind is read.",
            )
        for name in {"U", "V"} & set(variables):
            del variables[name]

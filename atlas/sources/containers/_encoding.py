"""How a variable's stored numbers become values, by its CF attributes."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas.sources.containers._container import Container, Index, StoredValues, Variable
from atlas.wind.climate._packing import Packing

_MARKERS = ("_FillValue", "missing_value", "fill_value", "FillValue", "fmissing_value")
_NO_LIMIT = 1e14


class Encoding(NamedTuple):
    dtype: str
    packing: Packing
    other_markers: tuple[float, ...] = ()
    valid: tuple[float, float] | None = None

    def converted(self, factor: float, shift: float = 0.0) -> "Encoding":
        """The encoding of ``value * factor + shift``."""
        scale, offset, fill = self.packing
        return self._replace(packing=Packing(scale * factor, offset * factor + shift, fill))

    @property
    def resolution(self) -> float:
        return abs(self.packing.scale) if np.dtype(self.dtype).kind in "iu" else 0.0

    def admits(self, low: float, high: float) -> bool:
        """Whether the valid range, if there is one, holds all the values between these."""
        if self.valid is None:
            return True
        scale, offset, _ = self.packing
        least, most = sorted(limit * scale + offset for limit in self.valid)
        return least <= low and high <= most

    def tidy(self, stored: StoredValues) -> np.ndarray:
        """Native numbers in which every gap is NaN or the packing's fill. Copies only if needed."""
        values = stored.values.astype(self.dtype, copy=False)
        gaps = [values == marker for marker in self.other_markers]
        if self.valid:
            gaps.append((values < self.valid[0]) | (values > self.valid[1]))
        if stored.absent is not None:
            gaps.append(stored.absent)
        if not any(gap.any() for gap in gaps):
            return values
        fill = self.packing.fill
        if math.isnan(fill):
            values = values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        return np.where(np.logical_or.reduce(gaps), values.dtype.type(fill), values)


def _numbers(value: Any) -> np.ndarray:
    with contextlib.suppress(TypeError, ValueError):
        numbers = np.ravel([] if value is None else value)
        return numbers if numbers.dtype.kind in "iuf" else numbers.astype(np.float64)
    return np.array([])


def _shortest(values: np.ndarray) -> np.ndarray:
    """In float64, with single-precision numbers read as the decimals they were written as."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if values.dtype.kind == "f" and np.array_equal(single, values):
        return single.astype(str).astype(np.float64)
    return values.astype(np.float64)


def _factor(container: Container, variable: Variable, name: str, default: float) -> float:
    if name not in variable.attrs:
        return default
    numbers = _numbers(variable.attrs[name])
    if len(numbers) != 1 or not np.isfinite(numbers[0]) or (default and not numbers[0]):
        raise InputError(
            f"{container.file}: {variable.name} has the {name} {variable.attrs[name]}, "
            "which cannot unpack it. Correct that attribute."
        )
    return float(_shortest(numbers)[0])


def _markers(variable: Variable, dtype: np.dtype) -> list[float]:
    numbers = [n for name in _MARKERS for n in _numbers(variable.attrs.get(name)) if np.isfinite(n)]
    if variable.dtype.kind != "f":
        limits = np.iinfo(variable.dtype).min, np.iinfo(dtype).max
        numbers = [n for n in numbers if n == int(n) and limits[0] <= n <= limits[1]]
        return list(dict.fromkeys(float(np.array(int(n)).astype(dtype)) for n in numbers))
    with np.errstate(over="ignore"):
        return list(dict.fromkeys(float(variable.dtype.type(n)) for n in numbers))


def _valid(variable: Variable, dtype: np.dtype, packing: Packing) -> tuple[float, float] | None:
    limits = [*_numbers(variable.attrs.get("valid_range"))]
    if len(limits) != 2:
        low, high = (_numbers(variable.attrs.get(name)) for name in ("valid_min", "valid_max"))
        limits = [low[0] if len(low) else -np.inf, high[0] if len(high) else np.inf]
    if min(abs(float(limit)) for limit in limits) > _NO_LIMIT:
        return None
    for side, limit in enumerate(limits):
        if dtype.kind != "f" and isinstance(limit, np.floating):  # Given in unpacked units.
            limits[side] = np.round((float(limit) - packing.offset) / packing.scale)
        elif dtype.kind == "u" and variable.dtype.kind == "i":
            limits[side] = np.array(limit).astype(dtype)
    return float(min(limits)), float(max(limits))


def encoding_of(container: Container, variable: Variable) -> Encoding:
    if variable.dtype.kind not in "iuf":
        raise InputError(f"{container.file}: {variable.name} holds no numbers. Name another.")
    dtype = variable.dtype.newbyteorder("=")
    if dtype.kind == "f":
        dtype = np.promote_types(dtype, np.float32)
    elif variable.text("_Unsigned").lower() == "true":
        dtype = np.dtype(f"u{dtype.itemsize}")
    fill, *others = _markers(variable, dtype) or [math.nan]
    scale = _factor(container, variable, "scale_factor", 1.0)
    packing = Packing(scale, _factor(container, variable, "add_offset", 0.0), fill)
    return Encoding(dtype.name, packing, tuple(others), _valid(variable, dtype, packing))


def decoded(container: Container, name: str, index: Index | None = None) -> np.ndarray:
    """A variable's values in float64, with NaN for gaps."""
    variable = container.variables[name]
    encoding = encoding_of(container, variable)
    stored = container.read(name, index or variable.whole)
    return encoding.packing.decode(encoding.tidy(stored))


def coordinate(container: Container, name: str, index: Index | None = None) -> np.ndarray:
    """As ``decoded``, but a coordinate's unwritten chunk is its fill value, as Zarr means it."""
    variable = container.variables[name]
    encoding = encoding_of(container, variable)._replace(valid=None)
    values = encoding.packing.decode(encoding.tidy(StoredValues(container.values(name, index))))
    return _shortest(values) if values.ndim < 2 and variable.dtype.itemsize == 4 else values


def strings(values: np.ndarray) -> list[str]:
    """Texts, whether stored whole or as rows of characters."""
    if values.dtype == "S1" and values.ndim:
        rows = np.ascontiguousarray(values).reshape(len(values) if values.ndim > 1 else 1, -1)
        values = rows.view(f"S{rows.shape[1]}")
    items = values.ravel().tolist()
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items
    ]

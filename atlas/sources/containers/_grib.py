"""GRIB 1 and 2 files, through ecCodes. The messages of a parameter and level form a variable."""

import contextlib
import functools
import threading
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError, import_extra
from atlas.sources.containers._container import Container, Index, StoredValues, Variable, shape_of
from atlas.sources.containers._files import SourceFile

_LOCK = threading.RLock()
_WIND = {"u": "u", "v": "v", "ws": "speed", "si": "speed", "wdir": "direction"}
_OTHERS = {"2t": "t2m", "2d": "d2m", "sp": "sp", "2r": "r2", "2sh": "sh2", "orog": "orog", "z": "z"}
_MOST_GRIDS = 4
_MISSING = 1e30

_Grid = tuple[np.ndarray, np.ndarray, str | None]
"""Latitudes, longitudes and a PROJ string."""
_recent_grids: dict[str, _Grid] = {}


class _Messages(NamedTuple):
    attrs: dict[str, Any]
    grid: str
    places: list[tuple[int, int, int, int]]
    """For each message: its time in seconds, ensemble member, version and number in the index."""


class _Contents(NamedTuple):
    variables: dict[str, _Messages]
    offsets: list[tuple[int, int]]
    """The byte at which each message starts, and which field of that message it is."""
    grids: dict[str, _Grid]
    centre: str


@functools.cache
def _codes() -> Any:
    return import_extra("eccodes", "grib", "Reading GRIB")


def _get(handle: Any, key: str, default: Any = None, kind: type | None = None) -> Any:
    codes = _codes()
    try:
        return codes.codes_get(handle, key, kind)
    except codes.KeyValueNotFoundError:
        return default


def _messages(path: str, offset: int = 0) -> Generator[Any]:
    """Each field in turn. Some centres put u and v in one message."""
    codes = _codes()
    with open(path, "rb", buffering=0) as file:
        file.seek(offset)
        codes.codes_grib_multi_support_on()
        try:
            while (handle := codes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield handle
                finally:
                    codes.codes_release(handle)
        finally:
            codes.codes_grib_multi_support_reset_file(file)
            codes.codes_grib_multi_support_off()


def _name(handle: Any) -> str | None:
    short, level_type = _get(handle, "shortName"), _get(handle, "typeOfLevel")
    if _get(handle, "stepType") in ("max", "min"):
        return None
    bare = short.lstrip("0123456789")
    if bare in _WIND and (level_type == "heightAboveGround" or bare != short):
        return f"{_WIND[bare]}_{short.removesuffix(bare) or _get(handle, 'level')}m"
    if bare in _WIND and level_type.startswith("isobaric"):
        return f"{_WIND[bare]}_{_get(handle, 'level')}hPa"
    return _OTHERS.get(short) if level_type in ("surface", "heightAboveGround") else None


def _maps(handle: Any, values: np.ndarray) -> np.ndarray:
    """Values on (row, column); a grid with no rows is one row of points."""
    columns, rows = _get(handle, "Ni", 0), _get(handle, "Nj", 0)
    if rows * columns != values.size:
        return values.reshape(1, -1)
    if _get(handle, "jPointsAreConsecutive"):
        return values.reshape(columns, rows).T
    return values.reshape(rows, columns)


def _grid(handle: Any) -> _Grid:
    codes = _codes()
    if _get(handle, "alternativeRowScanning"):
        raise InputError("Its rows run in alternate directions. Convert it to NetCDF first.")
    lat, lon = (
        _maps(handle, codes.codes_get_array(handle, k)) for k in ("latitudes", "longitudes")
    )
    projection = None
    if _get(handle, "gridType") in ("lambert", "polar_stereographic", "mercator"):
        with contextlib.suppress(codes.GribInternalError):
            projection = _get(handle, "projString")
    return np.round(lat, 8), np.round(lon, 8), projection


def _shared_grid(digest: str, handle: Any) -> _Grid:
    """The files of a series hold one copy of their latitudes and longitudes."""
    if digest not in _recent_grids:
        if len(_recent_grids) >= _MOST_GRIDS:
            _recent_grids.clear()
        _recent_grids[digest] = _grid(handle)
    return _recent_grids[digest]


def _second(handle: Any) -> int:
    date, time = str(_get(handle, "validityDate")), _get(handle, "validityTime")
    midnight = np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:]}", "s").astype(np.int64)
    return int(midnight) + time // 100 * 3600 + time % 100 * 60


def _attrs(handle: Any, name: str) -> dict[str, Any]:
    attrs = {"units": _get(handle, "units"), "GRIB_typeOfLevel": _get(handle, "typeOfLevel")}
    if name.startswith("direction"):
        return attrs | {"standard_name": "wind_from_direction"}
    return attrs | {"GRIB_uvRelativeToGrid": _get(handle, "uvRelativeToGrid", 0)}


@functools.lru_cache(maxsize=512)
def _scan(file: SourceFile, path: str) -> _Contents:
    """Kept for the next tile. ``file`` holds a stamp, so a changed file is scanned again."""
    found, centre, place = _Contents({}, [], {}, ""), "", (-1, 0)
    for handle in _messages(path):
        offset = _get(handle, "offset", kind=int)
        place = offset, place[1] + 1 if offset == place[0] else 0
        if (name := _name(handle)) is None:
            continue
        grid = _get(handle, "md5GridSection")
        if grid not in found.grids:
            found.grids[grid], centre = _shared_grid(grid, handle), _get(handle, "centre")
        if name not in found.variables:
            found.variables[name] = _Messages(_attrs(handle, name), grid, [])
        if found.variables[name].grid != grid:
            raise InputError(f"{name} is on several grids. Split the file by grid.")
        is_early = centre == "ecmf" and _get(handle, "expver", "", str) == "0005"
        member = _get(handle, "number", 0)
        found.variables[name].places.append((_second(handle), member, is_early, len(found.offsets)))
        found.offsets.append(place)
    return found._replace(centre=centre)


def _final_first(places: list[tuple[int, int, int, int]]) -> list[tuple[int, int, int, int]]:
    """In order of time, without preliminary messages that final ones replace."""
    final = {second for second, _, is_early, _ in places if not is_early}
    return sorted(place for place in places if not (place[2] and place[0] in final))


class GribFile(Container):
    format = "GRIB"

    def __init__(self, file: SourceFile, path: str) -> None:
        super().__init__(file)
        self._path, self._numbers = path, {}
        with self._decoding():
            self._contents = _scan(file, path)
        self.attrs = {"GRIB_centre": self._contents.centre}
        for number, (lat, lon, projection) in enumerate(self._contents.grids.values()):
            is_one_row = len(lat) == 1 and np.ptp(lat) > 0  # Of unrelated points.
            dims = (f"x{number}",) if is_one_row else (f"y{number}", f"x{number}")
            for name, degrees in (("lat", lat), ("lon", lon)):
                self.add(f"{name}_{number}", dims, degrees[0] if is_one_row else degrees)
            if projection:
                self.attrs["proj4"] = projection
        for name, messages in self._contents.variables.items():
            self._numbers[name] = self._add_variable(name, messages)

    def _add_variable(self, name: str, messages: _Messages) -> list[int]:
        places = _final_first(messages.places)
        if len({member for _, member, _, _ in places}) > 1:
            raise InputError(f"{name} has several ensemble members. Keep one, with grib_copy.")
        seconds, _, is_early, numbers = np.array(places).T
        time = f"time_{name}"
        self.add(time, (time,), seconds, units="seconds since 1970-01-01")
        self.add(f"expver_{name}", (time,), np.where(is_early, 5, 1))
        lat = self.variables[f"lat_{list(self._contents.grids).index(messages.grid)}"]
        dims, shape = (time, *lat.dims), (len(places), *lat.shape)
        self.variables[name] = Variable(
            name, dims, shape, np.dtype(np.float32), dict(messages.attrs), (1, *lat.shape)
        )
        return numbers.tolist()

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        codes = _codes()
        try:
            with _LOCK:
                yield
        except codes.GribInternalError as error:
            raise InputError(
                f"{self.file} has a damaged or cut GRIB message ({error}). Fetch it again."
            ) from None

    def _map(self, number: int) -> np.ndarray:
        codes, (offset, field) = _codes(), self._contents.offsets[number]
        with self._decoding(), contextlib.closing(_messages(self._path, offset)) as handles:
            for _ in range(field + 1):
                handle = next(handles)
            codes.codes_set(handle, "missingValue", _MISSING)
            values = codes.codes_get_values(handle)
            return _maps(handle, np.where(values == _MISSING, np.nan, values))

    def read_stored(self, name: str, index: Index) -> StoredValues:
        shape, steps = self.variables[name].shape[1:], index[0]
        if isinstance(steps, int):
            return StoredValues(self._map(self._numbers[name][steps]).reshape(shape)[index[1:]])
        values = np.empty(shape_of(index), np.float32)
        for step, number in enumerate(self._numbers[name][steps]):
            values[step] = self._map(number).reshape(shape)[index[1:]]
        return StoredValues(values)

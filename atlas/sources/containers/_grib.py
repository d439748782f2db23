"""GRIB 1 and 2 files, through ecCodes. The messages of a parameter and level form a variable."""

import contextlib
import functools
import itertools
import threading
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError, import_extra
from atlas.sources.containers._container import Container, Index, StoredValues, Variable, shape_of
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._grib_index import GribIndex, Message, Parameter, kept_index
from atlas.sources.containers._limits import check_size

_LOCK = threading.RLock()
_WIND = {"u": "u", "v": "v", "ws": "speed", "si": "speed", "wdir": "direction"}
_OTHERS = {"2t": "t2m", "2d": "d2m", "sp": "sp", "2r": "r2", "2sh": "sh2", "orog": "orog", "z": "z"}
# By number, since their names depend on whose tables are installed.
_POSITIONS = {(0, 191, 1): "clat", (0, 191, 2): "clon"}
_NUMBERS = ("discipline", "parameterCategory", "parameterNumber")
_MOST_MESHES = 4
_MISSING = 1e30


class _Cells(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray
    projection: str | None
    identifier: str | None = None
    """Of an unstructured grid, whose ``lat`` and ``lon`` only hold a place."""


_recent_meshes: dict[str, _Cells] = {}


@functools.cache
def _codes() -> Any:
    return import_extra("eccodes", "grib", "Reading GRIB")


def _get(handle: Any, key: str, default: Any = None, kind: type | None = None) -> Any:
    codes = _codes()
    try:
        return codes.codes_get(handle, key, kind)
    except codes.KeyValueNotFoundError:
        return default


def _handles(path: str, offset: int = 0, split: bool = True) -> Generator[Any]:
    """Each field in turn. Some centres put u and v in one message, which is then ``split``."""
    codes = _codes()
    with open(path, "rb", buffering=0) as file:
        file.seek(offset)
        if split:
            codes.codes_grib_multi_support_on()
        try:
            while (handle := codes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield handle
                finally:
                    codes.codes_release(handle)
        finally:
            if split:
                codes.codes_grib_multi_support_reset_file(file)
                codes.codes_grib_multi_support_off()


@contextlib.contextmanager
def _handle(path: str, message: Message) -> Iterator[Any]:
    # ecCodes gets slower with every file that it has opened for splitting.
    with contextlib.closing(_handles(path, message.offset, message.field > 0)) as handles:
        yield next(itertools.islice(handles, message.field, None))


def _name(handle: Any) -> str | None:
    short, level_type = _get(handle, "shortName"), _get(handle, "typeOfLevel")
    if _get(handle, "stepType") in ("max", "min"):
        return None
    bare = short.lstrip("0123456789")
    if bare in _WIND and (level_type == "heightAboveGround" or bare != short):
        return f"{_WIND[bare]}_{short.removesuffix(bare) or _get(handle, 'level')}m"
    if bare in _WIND and level_type.startswith("isobaric"):
        return f"{_WIND[bare]}_{_get(handle, 'level')}hPa"
    if bare in _WIND and level_type == "surface":
        return _WIND[bare]
    if short not in _OTHERS and _get(handle, "gridType") == "unstructured_grid":
        return _POSITIONS.get(tuple(_get(handle, key) for key in _NUMBERS))
    return _OTHERS.get(short) if level_type in ("surface", "heightAboveGround") else None


def _maps(handle: Any, values: np.ndarray) -> np.ndarray:
    """Values on (row, column); a mesh with no rows is one row of points."""
    columns, rows = _get(handle, "Ni", 0), _get(handle, "Nj", 0)
    if rows * columns != values.size:
        return values.reshape(1, -1)
    if _get(handle, "jPointsAreConsecutive"):
        return values.reshape(columns, rows).T
    return values.reshape(rows, columns)


def _read_cells(handle: Any) -> _Cells:
    codes = _codes()
    check_size("Its grid", count := _get(handle, "numberOfDataPoints"), "cells")
    if _get(handle, "gridType") == "unstructured_grid":
        unknown = np.broadcast_to(np.nan, (1, count))
        return _Cells(unknown, unknown, None, _get(handle, "uuidOfHGrid", "", str))
    if _get(handle, "alternativeRowScanning"):
        raise InputError("Its rows run in alternate directions. Convert it to NetCDF first.")
    lat, lon = (
        _maps(handle, codes.codes_get_array(handle, k)) for k in ("latitudes", "longitudes")
    )
    projection = None
    if _get(handle, "gridType") in ("lambert", "polar_stereographic", "mercator"):
        with contextlib.suppress(codes.GribInternalError):
            projection = _get(handle, "projString")
    return _Cells(lat.round(8), lon.round(8), projection)


def _cells(digest: str, path: str, message: Message) -> _Cells:
    """The files of a series share one copy of their latitudes and longitudes."""
    if digest not in _recent_meshes:
        if len(_recent_meshes) >= _MOST_MESHES:
            _recent_meshes.clear()
        with _handle(path, message) as handle:
            _recent_meshes[digest] = _read_cells(handle)
    return _recent_meshes[digest]


def _second(handle: Any, which: str) -> int:
    date, time = f"{_get(handle, f'{which}Date'):08}", _get(handle, f"{which}Time")
    midnight = np.datetime64(f"{date[:4]}-{date[4:6]}-{date[6:]}", "s").astype(np.int64)
    return int(midnight) + time // 100 * 3600 + time % 100 * 60


def _attrs(handle: Any, name: str) -> dict[str, Any]:
    attrs = {"units": _get(handle, "units"), "GRIB_typeOfLevel": _get(handle, "typeOfLevel")}
    if name.startswith("direction"):
        return attrs | {"standard_name": "wind_from_direction"}
    return attrs | {"GRIB_uvRelativeToGrid": _get(handle, "uvRelativeToGrid", 0)}


def _scan(path: str) -> GribIndex:
    parameters: dict[str, Parameter] = {}
    meshes: dict[str, Message] = {}
    centre, offset, field = "", -1, 0
    for handle in _handles(path):
        previous, offset = offset, _get(handle, "offset", kind=int)
        field = field + 1 if offset == previous else 0
        if (name := _name(handle)) is None:
            continue
        digest = _get(handle, "md5GridSection")
        if digest not in meshes:
            centre = _get(handle, "centre")
        if name not in parameters:
            parameters[name] = Parameter(_attrs(handle, name), digest, [])
        if parameters[name].mesh_digest != digest:
            raise InputError(f"{name} is on several grids. Split the file by grid.")
        is_early = centre == "ecmf" and _get(handle, "expver", "", str) == "0005"
        member = _get(handle, "number", 0)
        second = _second(handle, "validity")
        lead = second - _second(handle, "data")
        parameters[name].messages.append(Message(second, member, is_early, offset, field, lead))
        meshes.setdefault(digest, parameters[name].messages[-1])
    if any(name.endswith("m") and name.split("_")[0] in _WIND.values() for name in parameters):
        # Wind at a stated height makes that on the level "surface" needless.
        parameters = {name: p for name, p in parameters.items() if name not in _WIND.values()}
    return GribIndex(parameters, meshes, centre)


@functools.lru_cache(maxsize=512)
def contents(file: SourceFile, path: str) -> tuple[GribIndex, dict[str, _Cells]]:
    """Kept for the next tile. ``file`` holds a stamp, so a changed file is scanned again."""
    # A parameter's name comes from the tables that ecCodes is given.
    library = _codes().codes_get_api_version(), _codes().codes_definition_path()
    index = kept_index(str(file), (*file, *library), functools.partial(_scan, path))
    return index, {digest: _cells(digest, path, first) for digest, first in index.meshes.items()}


def _final_first(messages: list[Message]) -> list[Message]:
    """In order of time, without preliminary messages that final ones replace."""
    final = {message.second for message in messages if not message.is_early}
    return sorted(m for m in messages if not (m.is_early and m.second in final))


class GribFile(Container):
    format = "GRIB"

    def __init__(self, file: SourceFile, path: str) -> None:
        super().__init__(file)
        self._path = path
        self._messages: dict[str, list[Message]] = {}
        with self._decoding():
            (parameters, _, centre), meshes = contents(file, path)
        self.attrs = {"GRIB_centre": centre}
        frames = {digest: self._add_mesh(n, meshes[digest]) for n, digest in enumerate(meshes)}
        for name, parameter in parameters.items():
            self._add_variable(name, parameter, frames[parameter.mesh_digest])

    def _add_mesh(self, number: int, cells: _Cells) -> dict[str, int]:
        """The sizes of its dimensions."""
        lat, lon, projection, identifier = cells
        if identifier is not None:
            self.attrs["uuidOfHGrid"] = identifier
            return {f"x{number}": lat.size}
        is_one_row = len(lat) == 1 and np.ptp(lat) > 0  # Of unrelated points.
        dims = (f"x{number}",) if is_one_row else (f"y{number}", f"x{number}")
        for name, degrees in (("lat", lat), ("lon", lon)):
            self.add(f"{name}_{number}", dims, degrees[0] if is_one_row else degrees)
        if projection:
            self.attrs["proj4"] = projection
        return self.variables[f"lat_{number}"].sizes

    def _add_variable(self, name: str, parameter: Parameter, sizes: dict[str, int]) -> None:
        messages = self._messages[name] = _final_first(parameter.messages)
        if len({message.member for message in messages}) > 1:
            raise InputError(f"{name} has several ensemble members. Keep one, with grib_copy.")
        if name in _POSITIONS.values():
            self.add(name, tuple(sizes), self._map(messages[0])[0], units="degrees")
            return
        time, seconds = f"time_{name}", np.array([message.second for message in messages])
        self.add(time, (time,), seconds, units="seconds since 1970-01-01")
        self.add(f"expver_{name}", (time,), np.where([m.is_early for m in messages], 5, 1))
        leads = np.array([message.lead for message in messages])
        self.add(f"lead_{name}", (time,), leads, units="seconds", standard_name="forecast_period")
        dims, shape = (time, *sizes), (len(messages), *sizes.values())
        self.variables[name] = Variable(
            name, dims, shape, np.dtype(np.float32), dict(parameter.attrs), (1, *shape[1:])
        )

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

    def _map(self, message: Message) -> np.ndarray:
        codes = _codes()
        with self._decoding(), _handle(self._path, message) as handle:
            codes.codes_set(handle, "missingValue", _MISSING)
            values = codes.codes_get_values(handle)
            return _maps(handle, np.where(values == _MISSING, np.nan, values))

    def read_stored(self, name: str, index: Index) -> StoredValues:
        shape, steps = self.variables[name].shape[1:], index[0]
        if isinstance(steps, int):
            return StoredValues(self._map(self._messages[name][steps]).reshape(shape)[index[1:]])
        values = np.empty(shape_of(index), np.float32)
        for step, message in enumerate(self._messages[name][steps]):
            values[step] = self._map(message).reshape(shape)[index[1:]]
        return StoredValues(values)

"""From stored coordinates to an ascending mesh, and the order that leads from one to the other."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, MeshKind
from atlas.sources.recognition._coordinates import Axis, Coordinates
from atlas.sources.recognition._order import Order, as_array, as_order
from atlas.sources.recognition._projection import (
    along_axes,
    is_rotated_pole,
    read_crs,
    read_spare_crs,
)
from atlas.sources.recognition._units import metres_per
from atlas.wind.geometry._crs import to_degrees
from atlas.wind.geometry._locate import EARTH_RADIUS, distance, unit_vectors, wrapped

_X_NAME = re.compile(r"[ng]?[xi]c?\d*|r?lon\w*|west_east|xi_\w+", re.I)
_SAME_DEGREES = 5e-5


class StoredMesh(NamedTuple):
    """A mesh, and where its rows and columns lie in a file's arrays."""

    mesh: Mesh
    dims: tuple[str | None, str | None]
    """The stored dimensions along the mesh's y and x; None where there is a single cell."""
    rows: Order
    columns: Order
    crs: Any = None
    """The ``pyproj.CRS`` whose axes the mesh follows, if it is known and is not plain degrees."""
    is_aligned: bool = False
    """Whether the stored axes are known to run along meridians and parallels."""
    warnings: tuple[str, ...] = ()

    def arrange(self, values: np.ndarray, dims: tuple[str, ...]) -> np.ndarray:
        """A stored map in the mesh's order."""
        values = values.transpose([dims.index(dim) for dim in self.dims if dim in dims])
        values = values.reshape(len(values) if self.dims[0] else 1, -1)
        return values[np.ix_(as_array(self.rows), as_array(self.columns))]


def _longitude(longitude: np.ndarray) -> np.ndarray:
    """In [-180, 180), with what is already there untouched."""
    outside = (longitude < -180) | (longitude >= 180)
    return np.where(outside, np.round(wrapped(longitude), 10), longitude)


def _ascending(values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    distinct, order = np.unique(values, return_index=True)
    if len(distinct) < values.size:
        raise InputError(f"The {name} coordinate holds a value twice. Remove the repeated cells.")
    return distinct, order


def _eastward(longitude: np.ndarray, centre: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Rising longitudes, cut at the widest gap or, round the globe, opposite the centre."""
    _ascending(longitude, "longitude")
    # A global mesh may repeat its first column 360 degrees on.
    values, order = np.unique(_longitude(longitude), return_index=True)
    gaps = np.diff(values, prepend=values[-1] - 360)
    first = int(gaps.argmax())
    if len(values) > 2 and gaps.max() < 1.5 * np.median(gaps):
        first = int(np.searchsorted(values, ((centre or 0.0) + 360) % 360 - 180)) % len(values)
    return np.append(values[first:], np.round(values[:first] + 360, 10)), np.roll(order, -first)


def _dim(axis: Axis) -> str | None:
    return axis.dims[0] if axis.dims else None


def _geographic(latitude: Axis, longitude: Axis, centre: float | None) -> StoredMesh:
    y, rows = _ascending(latitude.values.ravel(), "latitude")
    x, columns = _eastward(longitude.values.ravel(), centre)
    lat, lon = np.meshgrid(y, _longitude(x), indexing="ij", copy=False)
    mesh = Mesh("geographic", y, x, lat, lon)
    dims = _dim(latitude), _dim(longitude)
    return StoredMesh(mesh, dims, as_order(rows), as_order(columns), is_aligned=any(dims))


def _numbered(kind: MeshKind, lat: np.ndarray, lon: np.ndarray) -> Mesh:
    y, x = (np.arange(size, dtype=np.float64) for size in lat.shape)
    return Mesh(kind, y, x, lat, _longitude(lon))


def _sites(dims: tuple[str | None, str | None], lat: np.ndarray, lon: np.ndarray) -> StoredMesh:
    mesh = _numbered("sites", lat.reshape(1, -1), lon.reshape(1, -1))
    return StoredMesh(mesh, dims, range(1), range(lat.size))


def _curvilinear(dims: tuple[str, ...], lat: np.ndarray, lon: np.ndarray) -> StoredMesh:
    """A mesh stored as its mirror image has either its axes swapped or its top row first."""
    rows = range(lat.shape[0])
    if min(lat.shape) > 1:
        corner = [0, 1, 0], [0, 0, 1]
        first, up, right = unit_vectors(lat[corner], lon[corner])
        is_mirrored = np.cross(right - first, up - first) @ first < 0
        rises_along_rows = abs(lat[0, 1] - lat[0, 0]) > abs(lat[1, 0] - lat[0, 0])
        if is_mirrored and rises_along_rows and not _X_NAME.fullmatch(dims[1]):
            return _curvilinear(dims[::-1], lat.T, lon.T)
        rows = rows[:: -1 if is_mirrored else 1]
    mesh = _numbered("curvilinear", lat[:: rows.step], lon[:: rows.step])
    return StoredMesh(mesh, (dims[0], dims[1]), rows, range(lat.shape[1]))


def _unprojected(
    found: Coordinates, dims: tuple[str, ...], lat: np.ndarray, lon: np.ndarray
) -> StoredMesh:
    """A falling x tells that it is the columns which are mirrored, and not the rows."""
    if not (found.x and found.x.dims == dims[1:] and found.x.values[0] > found.x.values[-1]):
        return _curvilinear(dims, lat, lon)
    stored = _curvilinear(dims, lat[:, ::-1], lon[:, ::-1])
    if stored.dims != dims:
        return _curvilinear(dims, lat, lon)
    return stored._replace(columns=stored.columns[::-1])


def _in_unit_of(crs: Any, axis: Axis) -> np.ndarray:
    values, units = axis.values.ravel(), axis.units.lower()
    if crs.is_geographic:
        return np.degrees(values) if units.startswith("rad") else values
    if units in ("", "1", "-", "none", "unknown"):
        return values
    if (metres := metres_per(units)) is None:
        raise InputError(
            f"The grid's axes are in '{axis.units}', which is no known length. Correct their units."
        )
    return values * (metres / crs.axis_info[0].unit_conversion_factor)


def _on_axes(y: Axis, x: Axis, crs: Any, centre: float | None) -> StoredMesh:
    """A mesh placed by its CRS alone."""
    is_rotated = is_rotated_pole(crs)
    if crs.is_geographic and not is_rotated and (y.dims != x.dims or not y.dims):
        y, x = (Axis(axis.dims, _in_unit_of(crs, axis)) for axis in (y, x))
        return _geographic(y, x, centre)
    metres = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    ys, xs = (_in_unit_of(crs, axis) for axis in (y, x))
    if y.dims and y.dims == x.dims:
        return _sites((None, y.dims[0]), *to_degrees(crs.srs, xs, ys))._replace(crs=crs)
    ys, rows = _ascending(ys, "y")
    xs, columns = _eastward(xs, None) if is_rotated else _ascending(xs, "x")
    lat, lon = to_degrees(crs.srs, *np.meshgrid(xs, ys))
    mesh = _numbered("curvilinear", lat, lon)
    if crs.is_projected and metres == 1.0:
        mesh = Mesh("projected", ys, xs, lat, mesh.lon, crs.to_wkt())
    return StoredMesh(mesh, (_dim(y), _dim(x)), as_order(rows), as_order(columns), crs)


def _offset_metres(one: Mesh, other: Mesh) -> float:
    """The greatest distance between cells of the same number."""
    return float(distance(one.lat, one.lon, other.lat, other.lon).max())


def spacing_metres(mesh: Mesh) -> tuple[float | None, float | None]:
    """Between neighbours along y and along x, at the middle of the mesh."""
    row, column = (max(0, size // 2 - 1) for size in mesh.shape)
    cells = np.s_[row : row + 2, column : column + 2]
    lat, lon = mesh.lat[cells], mesh.lon[cells]
    y, x = (
        float(distance(lat[0, 0], lon[0, 0], lat[neighbour], lon[neighbour])) or None
        for neighbour in ((-1, 0), (0, -1))
    )
    return y, x


def _axes_behind(dims: tuple[str, ...], lat: np.ndarray, lon: np.ndarray, crs: Any) -> list[Axis]:
    """Evenly spaced y and x, for a file that gives its projection but only cells' degrees."""
    x, y = along_axes(crs, lat, lon)
    axes = []
    for dim, values in zip(dims, (y.mean(axis=1), x.mean(axis=0)), strict=True):
        cells = np.arange(len(values)) - (len(values) - 1) / 2
        spacing = cells @ values / (cells @ cells or 1.0)
        whole = np.round(spacing) if crs.is_projected else spacing
        spacing = whole if abs(whole - spacing) * len(values) < 4 else spacing
        axes.append(Axis((dim,), values.mean() + cells * spacing))
    return axes


def _on_maps(
    found: Coordinates, latitude: Axis, longitude: Axis, centre: float | None
) -> StoredMesh:
    """A mesh with a latitude and a longitude for each cell, and perhaps a projection too."""
    dims, lat = latitude.dims, latitude.values
    lon = longitude.values if longitude.dims == dims else longitude.values.T
    if found.declared_kind == "sites" and len(lat) == 1:
        return _sites((dims[0], dims[1]), lat, lon)
    if found.declared_kind == "curvilinear":
        rows, columns = map(range, lat.shape)
        return StoredMesh(_numbered("curvilinear", lat, lon), (dims[0], dims[1]), rows, columns)
    for order, lats, lons in ((dims, lat, lon), (dims[::-1], lat.T, lon.T)):
        is_regular = max(np.ptp(lats, axis=1).max(), np.ptp(lons, axis=0).max()) < 1e-6
        if is_regular:
            stored = _geographic(Axis(order[:1], lats[:, 0]), Axis(order[1:], lons[0]), centre)
            return stored._replace(is_aligned=lat.size > 1)
    if _X_NAME.fullmatch(dims[0]) or (found.x and found.x.dims == dims[:1]):
        dims, lat, lon = dims[::-1], lat.T, lon.T
    crs = read_spare_crs(found.crs)
    if crs is None or not (crs.is_projected or is_rotated_pole(crs)):
        return _unprojected(found, dims, lat, lon)
    stated = [[found.y, found.x]] if found.y and found.x else []
    if stated and crs.is_projected and stated[0][1].units and not metres_per(stated[0][1].units):
        stated = []
    for y, x in [*stated, _axes_behind(dims, lat, lon, crs)]:
        if (y.dims, x.dims) != (dims[:1], dims[1:]) or not np.isfinite(y.values).all():
            continue
        stored = _on_axes(y, x, crs, centre)
        given = _numbered("curvilinear", stored.arrange(lat, dims), stored.arrange(lon, dims))
        cell = min(filter(None, spacing_metres(given)), default=100.0)
        if _offset_metres(stored.mesh, given) < cell / 10:
            return stored._replace(mesh=replace(stored.mesh, lat=given.lat, lon=given.lon))
    warning = "The projection does not fit the latitudes and longitudes, so it is ignored."
    return _unprojected(found, dims, lat, lon)._replace(warnings=(warning,))


def _place(found: Coordinates, centre: float | None) -> StoredMesh:
    latitude, longitude, y, x = found[:4]
    has_axes = bool(y and x and (y.dims or x.dims))
    is_rotated = found.crs.get("grid_mapping_name") == "rotated_latitude_longitude"
    if latitude and longitude and is_rotated and not set(latitude.dims) & set(longitude.dims):
        # Such latitudes and longitudes are the rotated mesh's own, whatever they are called.
        y, x = (latitude, longitude) if latitude.dims and longitude.dims else (y, x)
        has_axes = bool(y and x and (y.dims or x.dims))
        latitude = None if has_axes else latitude
    if latitude and longitude and (latitude.dims or longitude.dims or not has_axes):
        if len(latitude.dims) == 2 and set(latitude.dims) == set(longitude.dims):
            return _on_maps(found, latitude, longitude, centre)
        if len(latitude.dims) == 1 and latitude.dims == longitude.dims:
            return _sites((None, latitude.dims[0]), latitude.values, longitude.values)
        if max(len(latitude.dims), len(longitude.dims)) <= 1:
            return _geographic(latitude, longitude, centre)
    if y and x and (crs := read_crs(found.crs)):
        return _on_axes(y, x, crs, centre)
    if y and x:
        raise InputError("The grid has x and y, but no projection. Set [source] crs.")
    raise InputError(
        "No latitude and longitude were found. Name them with [source] latitude and longitude."
    )


def _with_crs(stored: StoredMesh, found: Coordinates) -> StoredMesh:
    """Points keep their model's projection, and degrees on an old datum move to WGS 84."""
    stated = " ".join(str(found.crs.get(key, "")) for key in ("crs", "crs_wkt", "spatial_ref"))
    has_other_datum = stated.strip() and not re.search("WGS|4326", stated)
    is_points = not stored.is_aligned and stored.mesh.kind != "curvilinear"
    if stored.crs is not None or not (has_other_datum or is_points):
        return stored
    if (crs := read_spare_crs(found.crs)) is None:
        return stored
    if crs.is_projected or is_rotated_pole(crs):
        return stored._replace(crs=crs) if is_points else stored
    kind: MeshKind = "sites" if stored.mesh.kind == "sites" else "curvilinear"
    moved = _numbered(kind, *to_degrees(crs.srs, stored.mesh.lon, stored.mesh.lat))
    return stored._replace(mesh=moved) if mesh_difference(moved, stored.mesh) else stored


def make_mesh(found: Coordinates, centre_longitude: float | None) -> StoredMesh:
    stored = _with_crs(_place(found, centre_longitude), found)
    mesh = stored.mesh
    if not (np.abs(mesh.lat) <= 90 + _SAME_DEGREES).all() or not np.isfinite(mesh.lon).all():
        raise InputError(
            "Some cells lie at no place on Earth: latitudes must be within 90 degrees. "
            "Check the coordinates, or set [source] latitude and longitude, or crs."
        )
    return stored


def mesh_difference(one: Mesh, other: Mesh) -> str | None:
    """How two meshes differ by more than the rounding of their coordinates, if they do."""
    if one is other:
        return None
    if one.shape != other.shape:
        return "{} x {} cells against {} x {}".format(*one.shape, *other.shape)
    offset = _offset_metres(one, other)
    if offset > np.radians(_SAME_DEGREES) * EARTH_RADIUS:
        return f"cells lie up to {offset:,.0f} m apart"
    return None

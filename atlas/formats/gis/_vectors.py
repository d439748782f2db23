"""Shapefiles, GeoPackages and KML, through pyogrio."""

import contextlib
import gc
import io
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._inputs import admit_file
from atlas._paths import AnyPath, suffix_of
from atlas._words import listed
from atlas.formats.gis._raster import parse_crs
from atlas.formats.text._files import decode_text, require_file
from atlas.wind.geometry._crs import DEGREES, in_degrees, transform

# GDAL goes by content, and some of its formats lead on to other files or hosts.
_SIGNATURES = {
    ".shp": b"\x00\x00\x27\x0a",
    ".gpkg": b"SQLite format 3",
    ".kml": b"<kml",
    ".kmz": b"PK",
    ".zip": b"PK",
}
KML_SUFFIXES, GEOJSON_SUFFIXES = (".kml", ".kmz"), (".geojson", ".json")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_KML_STYLING = {"id", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
_KINDS = ("points", "lines", "polygons")


class Layer(NamedTuple):
    shapes: np.ndarray
    """Flat shapely geometries, with x to the east."""
    fields: dict[str, np.ndarray]
    """A value for each shape; None where it has none."""
    crs: str | None

    def in_degrees(self, path: AnyPath) -> np.ndarray:
        """The shapes in longitude and latitude of WGS 84."""
        import shapely

        if self.crs is None:
            raise InputError(
                f"{path} has no CRS, so its place is unknown. Export it with one; a shapefile's is "
                "in the .prj beside it."
            )
        # An edge that is straight on a map is bent in degrees.
        shapes = self.shapes if in_degrees(self.crs) else shapely.segmentize(self.shapes, 1000)
        return shapely.transform(
            shapes, lambda points: np.column_stack(transform(self.crs, DEGREES, *points.T))
        )


class StoredLayer(NamedTuple):
    source: str
    name: str
    encoding: str | None
    """Set for a shapefile that does not give its own, to read it byte for byte."""

    def read(self, path: AnyPath, **options: Any) -> Layer:
        """With WKB, and the CRS unchecked. ``options`` are pyogrio's; ``path`` is for messages."""
        options |= {"layer": self.name, "encoding": self.encoding}
        about, _, shapes, columns = read_raw(
            self.source, force_2d=True, datetime_as_string=True, **options
        )
        fields = dict(zip(about["fields"], map(_with_none, columns), strict=True))
        return Layer(shapes, _decoded(fields, path) if self.encoding else fields, about["crs"])


def read_raw(source: str, **options: Any) -> Any:
    """``pyogrio.raw.read``, without the reference cycle in which it leaves all that it read."""
    import pyogrio

    result = pyogrio.raw.read(source, **options)
    gc.collect(0)
    return result


def is_vector_file(path: AnyPath) -> bool:
    suffix = suffix_of(path)
    return any(map(_is_shapes, _members(path))) if suffix == ".zip" else suffix in _SIGNATURES


def _is_shapes(name: str) -> bool:
    return name.lower().endswith(".shp") and not name.startswith("__MACOSX/")


def _members(path: AnyPath) -> list[str]:
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()


def _parts(path: Path) -> list[Path]:
    """The files that make up a dataset."""
    endings = _SHAPEFILE_PARTS if suffix_of(path) == ".shp" else ()
    beside = (path.with_suffix(spelled) for each in endings for spelled in (each, each.upper()))
    return [path, *filter(Path.is_file, beside)]


def _decoded(fields: dict[str, np.ndarray], path: AnyPath) -> dict[str, np.ndarray]:
    """Texts that were read byte for byte, in the encoding that they turn out to have."""
    texts = {*fields, *(v for values in fields.values() for v in values if isinstance(v, str))}
    # Each is one line, in an order that does not depend on the run.
    lines = sorted(text for text in texts if not text.isascii())
    joined = "\n".join(" ".join(line.replace("\r", "\n").split("\n")) for line in lines)
    found = decode_text(joined.encode("latin-1"), str(path)).split("\n") if lines else []
    spelling = dict(zip(lines, found, strict=True))
    return {
        spelling.get(name, name): np.array([spelling.get(v, v) for v in values], object)
        for name, values in fields.items()
    }


def _with_none(values: np.ndarray) -> np.ndarray:
    """pyogrio gives NaN for an empty number."""
    cells = values.astype(object)
    if values.dtype.kind == "f":
        cells[np.isnan(values)] = None
    return cells


@contextlib.contextmanager
def opened(path: AnyPath) -> Iterator[Path]:
    """Check a file before GDAL sees it, explain GDAL's errors, and pass it through the door."""
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    require_file(path)
    file = Path(os.path.abspath(path))
    with open(file, "rb") as content:
        if _SIGNATURES.get(suffix_of(file), b"{") not in content.read(4096):
            raise InputError(
                f"{path} is not a {file.suffix} file, whatever its name. Export it again."
            )
    try:
        with warnings.catch_warnings(action="ignore"):
            yield file
    except (DataLayerError, DataSourceError, UnicodeError, shapely.errors.ShapelyError) as error:
        parts = ", and keep a shapefile's .shx and .dbf beside it" * (suffix_of(path) == ".shp")
        raise InputError(
            f"{path} cannot be read: {str(error).split('; It might help')[0].rstrip('.')}. Export "
            f"it again{parts}."
        ) from None
    for part in _parts(file):
        admit_file(part)


def stored_layers(path: Path) -> list[StoredLayer]:
    """Those that have shapes."""
    import pyogrio

    names = [*map(str, _parts(path)), *(_members(path) if suffix_of(path) == ".zip" else [])]
    shapefiles = list(filter(_is_shapes, names))
    is_unmarked = shapefiles and not any(name.lower().endswith(".cpg") for name in names)
    is_packed = shapefiles and suffix_of(path) == ".zip"
    plain = f"GeoJSON:{path}" if suffix_of(path) in GEOJSON_SUFFIXES else str(path)
    return [
        StoredLayer(source, name, "ISO-8859-1" if is_unmarked else None)
        for source in ([f"/vsizip/{path}/{name}" for name in shapefiles] if is_packed else [plain])
        for name, kind in pyogrio.list_layers(source)
        if kind is not None
    ]


def joined_fields(layers: list[Layer]) -> dict[str, np.ndarray]:
    return {
        key: np.concatenate([each.fields.get(key, [None] * len(each.shapes)) for each in layers])
        for key in dict.fromkeys(key for layer in layers for key in layer.fields)
    }


def _joined_folders(layers: list[Layer], dimension: int) -> Layer:
    """A KML's folders are its layers, and its labels and paths lie among its areas."""
    import shapely

    shapes = np.concatenate([layer.shapes for layer in layers])
    wanted = shapely.get_dimensions(shapes) == dimension
    fields = joined_fields(layers)
    filled = {
        key: values[wanted]
        for key, values in fields.items()
        if key not in _KML_STYLING and any(values[wanted])
    }
    return Layer(shapes[wanted], filled, layers[0].crs)


def write_geopackage(
    path: Path,
    layer: str,
    polygons: np.ndarray,
    rows: Sequence[Mapping[str, object]],
    crs: str,
    notes: str,
) -> None:
    """Each row has the same keys, with text or numbers, and None for an unknown number."""
    import pyogrio
    import shapely

    columns = [
        np.array([row[key] for row in rows], object if isinstance(first, str) else float)
        for key, first in rows[0].items()
    ]
    # The time of writing would make equal products differ.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    content = io.BytesIO()
    pyogrio.raw.write(
        content,
        shapely.to_wkb(polygons),
        columns,
        list(rows[0]),
        layer=layer,
        driver="GPKG",
        geometry_type="MultiPolygon",
        promote_to_multi=True,
        crs=crs,
        layer_options={"DESCRIPTION": notes},
    )
    path.write_bytes(content.getvalue())


def read_layer(path: AnyPath, dimension: int) -> Layer:
    """The file's one layer of points (``dimension`` 0), lines (1) or polygons (2)."""
    import shapely

    with opened(path) as file:
        layers = {}
        for stored in stored_layers(file):
            shapes, fields, crs = stored.read(path)
            crs = crs and parse_crs(crs, str(path))
            layers[stored.name] = Layer(shapely.from_wkb(shapes, on_invalid="fix"), fields, crs)
    layers = {n: x for n, x in layers.items() if dimension in shapely.get_dimensions(x.shapes)}
    if not layers:
        raise InputError(f"{path} holds no {_KINDS[dimension]}. Check that it is the right file.")
    if suffix_of(file) in KML_SUFFIXES:
        return _joined_folders(list(layers.values()), dimension)
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers of {_KINDS[dimension]}: {listed(map(repr, layers))}. "
            "Export the one to use as a file of its own."
        )
    return layers.popitem()[1]

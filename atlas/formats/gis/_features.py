"""Some of a vector file's features: by layer, by a filter, and by place."""

import re
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._paths import suffix_of
from atlas._words import listed
from atlas.formats.gis._polygons import MAX_GEOJSON_BYTES, geojson_features, is_polygon_file
from atlas.formats.gis._raster import parse_crs
from atlas.formats.gis._vectors import (
    GEOJSON_SUFFIXES,
    KML_SUFFIXES,
    Layer,
    StoredLayer,
    joined_fields,
    opened,
    read_raw,
    stored_layers,
)
from atlas.formats.text._encodings import guess_encoding
from atlas.formats.text._files import read_text
from atlas.wind.geometry._grid import Bounds

MAX_FEATURES = 20_000_000
_LINKED_CRS = re.compile(r'(?i)"crs"\s*:\s*\{[^}]{0,4096}"(href|url)"')
_ROWS_TO_GUESS_FROM = 100_000


def _plain_geojson(path: str, folder: str) -> Path:
    """A copy in UTF-8, the only encoding that GDAL reads."""
    text = read_text(path, max_bytes=MAX_GEOJSON_BYTES)
    if _LINKED_CRS.search(text):  # GDAL would fetch the address.
        raise InputError(f"{path} gives its CRS as a link. Export it in WGS 84.")
    (copy := Path(folder, Path(path).name)).write_text(text, "utf-8")
    # GDAL passes over what it does not understand. Only the outline is kept, to save memory.
    features = geojson_features(
        text, path, lambda part: {k: part[k] for k in ("features", "geometry") if k in part}
    )
    given = sum(one.get("geometry", {}) is not None for one in features if isinstance(one, dict))
    shapes = read_raw(f"GeoJSON:{copy}", columns=[])[2]
    if (lost := given - sum(shape is not None for shape in shapes)) > 0:
        raise InputError(
            f"{path}: {lost:,} of its {given:,} shapes cannot be read. Each feature needs the "
            'type "Feature", and numbers as its coordinates. Export it again.'
        )
    return copy


class Features:
    """``prefix`` goes before ``layer``, ``where`` and ``crs``, where a message names the key."""

    def __init__(
        self, path: str, layer: str | None, where: str | None, crs: str | None, prefix: str = ""
    ) -> None:
        import pyogrio

        self.path, self.where, self._prefix = path, where, prefix
        if not is_polygon_file(path):
            raise InputError(
                f"{path} is not named as a vector file. Give a .shp, .gpkg, .geojson, .kml, .kmz "
                "or a zipped shapefile."
            )
        with opened(path) as file:
            if suffix_of(file) in GEOJSON_SUFFIXES:
                weakref.finalize(self, shutil.rmtree, folder := tempfile.mkdtemp(), True)
                file = _plain_geojson(path, folder)
            self._layers = self._choose(stored_layers(file), layer)
            counted = {"force_total_bounds": True, "force_feature_count": True}
            about = [pyogrio.read_info(*one, **counted) for one in self._layers]
        self._stored_fields = [list(one["fields"]) for one in about]
        # pyogrio sets aside room for as many as it may read.
        is_large = any(one["features"] > MAX_FEATURES for one in about)
        self._most = MAX_FEATURES + 1 if is_large else None
        boxes = np.array([one["total_bounds"] or [np.nan] * 4 for one in about])
        self.bounds: Bounds = (*np.fmin.reduce(boxes[:, :2]), *np.fmax.reduce(boxes[:, 2:]))
        stated = about[0]["crs"]
        # A GeoPackage without a CRS names a stand-in.
        stated = None if not stated or "Undefined" in stated[:40] else stated
        if not (text := crs or stated):
            raise InputError(
                f"{path} has no CRS, so its place is unknown. Export it with one (a shapefile's is "
                f'in the .prj beside it), or give {prefix}crs, such as "EPSG:32654".'
            )
        self.crs = parse_crs(text, f"{prefix}crs" if crs else path)

    def _choose(self, layers: list[StoredLayer], wanted: str | None) -> list[StoredLayer]:
        """A KML's folders are its layers, and count together."""
        chosen = [one for one in layers if wanted in (None, one.name)]
        if not layers:
            raise InputError(f"{self.path} holds no shapes. Check that it is the right file.")
        if not chosen or (chosen[1:] and suffix_of(self.path) not in KML_SUFFIXES):
            raise InputError(
                f"{self.path} has {f'no layer {wanted!r}' if wanted else 'several layers'}. Set "
                f"{self._prefix}layer to one of {listed(repr(one.name) for one in layers)}."
            )
        return chosen

    @cached_property
    def _code_page(self) -> str:
        """Of a shapefile that does not give its own."""
        source, name, encoding = self._layers[0]
        first_rows = {"read_geometry": False, "max_features": _ROWS_TO_GUESS_FROM}
        about, _, _, columns = read_raw(source, layer=name, encoding=encoding, **first_rows)
        texts = {text for column in [about["fields"], *columns] for text in column.tolist()}
        lines = sorted(text for text in texts if isinstance(text, str))
        return guess_encoding("\n".join(lines).encode("latin-1"))[0]

    def _bad_filter(self, cause: str) -> InputError:
        fields = [*dict.fromkeys(name for names in self._stored_fields for name in names)]
        if self._layers[0].encoding:
            fields = [name.encode("latin-1").decode(self._code_page, "replace") for name in fields]
        return InputError(
            f"{self.path}: {self._prefix}where = {self.where!r} {cause}. The fields are "
            f"{listed(fields, 40) or 'none'}. Write text in single quotes, as in type = 'motorway'."
        )

    def _read(self, layer: StoredLayer, fields: list[str], every: bool, **options: Any) -> Layer:
        from pyogrio.errors import DataLayerError

        where = self.where or ""
        if layer.encoding and not where.isascii():
            where = where.encode(self._code_page, "replace").decode("latin-1")
        code = re.sub(r"'[^']*'", "''", where).lower()
        # SQLite would take an unknown name in double quotes for text.
        if set(re.findall(r'"([^"]*)"', code)) - {name.lower() for name in fields}:
            raise self._bad_filter("names a field that does not exist")
        # A field that is not read is empty to the filter.
        columns = [name for name in fields if every or name.lower() in code]
        try:
            return layer.read(self.path, where=where or None, columns=columns, **options)
        except (ValueError, DataLayerError):
            if not where:
                raise
            raise self._bad_filter("names a field that does not exist, or is not SQL") from None

    def read(self, within: Bounds | None = None, *, with_fields: bool = False) -> Layer:
        """Those that pass the filter, and may meet bounds in the file's CRS. Shapes are WKB."""
        with opened(self.path):
            parts = [
                self._read(layer, fields, with_fields, bbox=within, max_features=self._most)
                for layer, fields in zip(self._layers, self._stored_fields, strict=True)
            ]
        if len(shapes := np.concatenate([part.shapes for part in parts])) > MAX_FEATURES:
            raise InputError(
                f"{self.path} has over {MAX_FEATURES:,} features near the areas, which is the "
                f"limit. Split the file, or narrow it with {self._prefix}where."
            )
        return Layer(shapes, joined_fields(parts) if with_fields else {}, self.crs)

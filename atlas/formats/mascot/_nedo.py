"""Wind roses of NEDO's local wind map (LAWEPS), and the mesh files of their Weibull fits."""

import io
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from atlas._errors import InputError, import_extra
from atlas._paths import AnyPath
from atlas._words import COMPASS
from atlas.formats._site import Datum, Site, from_datum
from atlas.formats.text._files import decode_text, read_bytes
from atlas.formats.text._lines import Lines, parse_number, split_words
from atlas.wind.climate._table import ClimateTable, normalised

_logger = logging.getLogger(__name__)

_MESH_HEIGHTS = (30.0, 50.0, 70.0)
MESH_SUFFIXES = {"shape": "02", "scale": "03"}
"""What follows the area number in the names of the mesh files."""
_MAX_BYTES = 20_000_000
_COMPASS = [*COMPASS[1:], COMPASS[0]]
_CLOSED_BINS, _REBUILT_BINS = 12, 31
# Sixteen values and their sum, each rounded to 0.01 %.
_ROUNDING_PERCENT = 0.1
_EDGE_DEGREES = 0.02  # More than a cell and a change of datum together.
_HEADER_LIMITS = {"i": (1, 999), "j": (1, 999), "hgt(m)": (1, 1000)}
_HEADER_LIMITS |= {"lon": (-180, 180), "lat": (-90, 90)}


@dataclass(frozen=True, eq=False)
class NedoRose:
    area: str
    i: int
    j: int
    site: Site
    percent: np.ndarray
    """Of all hours, on (sector from north, 1 m/s bin). The last bin is 12 m/s and above."""


def _is_archive(content: bytes) -> bool:
    return re.match(rb"..-l[hz].-", content, re.DOTALL) is not None


def _read(path: AnyPath, wanted: Callable[[str], bool], what: str) -> Lines:
    """A text file; from an LHA archive, its only file or the one whose name is ``wanted``."""
    content, name = read_bytes(path, _MAX_BYTES), str(path)
    if _is_archive(content):
        lhafile = import_extra("lhafile", "lha", f"{path} is an LHA archive, and unpacking it")
        try:
            archive = lhafile.LhaFile(io.BytesIO(content))
            members = [m for m in archive.infolist() if 0 < m.file_size <= _MAX_BYTES]
            if len(members) > 1:
                members = [m for m in members if wanted(re.split(r"[\\/]", m.filename)[-1])]
            content = archive.read(members[0].filename) if len(members) == 1 else b""
        except Exception as error:  # The library lets errors of many kinds through.
            raise InputError(
                f"{path}: the LHA archive is damaged ({error}). Download it again."
            ) from None
        if not content:
            raise InputError(f"{path} does not hold exactly one {what}. Unpack it, and name one.")
        name = f"{path} ({members[0].filename})"
    return Lines(decode_text(content, name), name)


def read_rose(path: AnyPath, *, datum: Datum = "tokyo") -> NedoRose:
    """Like MASCOT, this takes the rose's position to be in ``datum``."""
    lines = _read(path, lambda name: name.count("_") >= 3, "wind rose")
    header = lines.take("the header")
    i, j, height, lon, lat = (_header_value(lines, header, key) for key in _HEADER_LIMITS)
    area = "".join(re.findall(r"^\W*(\d+)", header))
    rows = [_read_row(lines) for _ in range(_CLOSED_BINS + 1)]
    if abs(np.sum(rows) - 100) > 1:
        raise lines.error(f"the 13 rows up to here sum to {np.sum(rows):g} %, not 100. Check them.")
    site = Site(f"LAWEPS_{area}_h{height:g}m", *from_datum(lat, lon, datum), height)
    return NedoRose(area, int(i), int(j), site, np.roll(np.transpose(rows), 1, axis=0))


def _header_value(lines: Lines, header: str, key: str) -> float:
    found = re.search(rf"\b{re.escape(key)}\s*=[\s,;]*([-+]?[\d.,]*\d)", header, re.IGNORECASE)
    value = parse_number(found[1]) if found else None
    if value is None:
        raise lines.error(
            f"{key}= is missing, so this is not the header of a NEDO wind rose. "
            "Give the rose, whose name is like 016221_020_100_1.dat."
        )
    return lines.within(value, key, *_HEADER_LIMITS[key])


def _read_row(lines: Lines) -> list[float]:
    fields = [*(f"share from {name}" for name in _COMPASS), "share from all directions"]
    *shares, total = lines.numbers(fields)
    for share, field in zip(shares, fields, strict=False):
        lines.within(share, field, 0, 100)
    if abs(sum(shares) - total) > _ROUNDING_PERCENT:
        raise lines.error(
            f"the {fields[-1]} (field 17) is {total:g}, but the directions sum to "
            f"{sum(shares):g}. Correct the row."
        )
    return shares


def find_mesh(rose_path: AnyPath, rose: NedoRose, parameter: str) -> Path | None:
    """The mesh file of "scale" or "shape" under its downloaded name, beside the rose or with it."""
    stem = rose.area + MESH_SUFFIXES[parameter]
    for suffix in ("dat", "DAT", "lzh", "LZH"):
        if (path := Path(rose_path).with_name(f"{stem}.{suffix}")).exists():
            return path
    content = read_bytes(rose_path, _MAX_BYTES)
    return Path(rose_path) if _is_archive(content) and stem.encode() in content else None


def read_mesh(path: AnyPath, rose: NedoRose, parameter: str) -> tuple[float, float]:
    """The value of "scale" or "shape" in the rose's cell at its height, and the elevation (m)."""
    stem = rose.area + MESH_SUFFIXES[parameter]
    lines = _read(path, lambda name: name.startswith(stem), f"mesh file named {stem}")
    fields = ["west edge", "south edge", "east edge", "north edge", "columns", "rows"]
    west, south, east, north, _, _ = lines.numbers(fields, exact=True)
    site = rose.site
    beyond = west - site.longitude, site.longitude - east, south - site.latitude
    if max(*beyond, site.latitude - north) > _EDGE_DEGREES:
        _logger.warning(
            f"{lines.name}: the rose lies outside this mesh's corners. "
            f"Check that the file is for area {rose.area}."
        )
    if site.height not in _MESH_HEIGHTS:
        raise InputError(
            f"{lines.name} holds 30, 50 and 70 m, and the rose is at {site.height:g} m. "
            f"Pass --weibull-{parameter} as a number."
        )
    fields = ["i", "j", "elevation", *(f"value at {height:g} m" for height in _MESH_HEIGHTS)]
    while True:
        words = split_words(lines.take(f"the row for i = {rose.i}, j = {rose.j}"))
        i, j, elevation, *values = lines.parse(words, fields, exact=True)
        if (i, j) == (rose.i, rose.j):
            return values[_MESH_HEIGHTS.index(site.height)], elevation


def rebuild_tail(rose: NedoRose, scale: float, shape: float) -> ClimateTable:
    """Spread each sector's share from 12 m/s up in proportion to the density at bin centres."""
    reduced = (np.arange(_CLOSED_BINS, _REBUILT_BINS) + 0.5) / scale
    log_density = (shape - 1.0) * np.log(reduced) - reduced**shape
    tail = rose.percent[:, -1:] * normalised(np.exp(log_density - log_density.max()))
    weights = np.hstack([rose.percent[:, :-1], tail])
    return ClimateTable(normalised(weights), np.arange(_REBUILT_BINS + 1.0))

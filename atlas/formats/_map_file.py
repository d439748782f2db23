"""A map from whichever kind of file holds it, and tables of roughness by land cover."""

import itertools
from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.gis._gdal import open_raster
from atlas.formats.gis._geotiff import read_geotiff
from atlas.formats.gis._raster import Raster
from atlas.formats.gis._surfer import read_surfer
from atlas.formats.text._content import table_text
from atlas.formats.text._files import require_file
from atlas.formats.text._lines import Lines, parse_number, split_words
from atlas.formats.wasp._map import WaspMap, read_map

_MOST_TITLE_ROWS = 5
_FIRST_ROW = "the first row of a class and its roughness length"


def read_map_file(path: AnyPath) -> Raster | WaspMap:
    require_file(path)
    match Path(path).suffix.lower():
        case ".tif" | ".tiff" | ".gtiff" | ".geotiff":
            return read_geotiff(path)
        case ".vrt":
            return read_geotiff(path, "VRT")
        case ".asc":
            return read_geotiff(path, "AAIGrid")
        case ".hgt":
            return read_geotiff(path, "SRTMHGT")
        case ".grd":
            return read_surfer(path)
        case ".map":
            return read_map(path)
    raise InputError(
        f"{path} is not named as a map. Give a GeoTIFF (.tif, or a .vrt of several), "
        "an ESRI .asc, an SRTM .hgt, a Surfer .grd or a WAsP .map."
    )


def map_files(path: str) -> list[str]:
    """The file itself and, for a .vrt, those that it reads."""
    if Path(path).suffix.lower() != ".vrt":
        return [path]
    with open_raster(path, "VRT") as dataset:
        return list(dataset.files)


def read_raster(path: AnyPath) -> Raster:
    found = read_map_file(path)
    if isinstance(found, WaspMap):
        raise InputError(f"{path} holds lines, and a grid is needed here. Give a .tif or a .grd.")
    return found


def read_land_cover_table(
    path: AnyPath, longest: float, tallest: float
) -> dict[int, tuple[float, float]]:
    """By class, the roughness length and the displacement (m), which may be left out.

    The rows may stand under any heading, and may name the class after its number or at their end.
    """
    name, text = table_text(path, lambda cell: False, max_bytes=1_000_000)
    lines = Lines(text, name)
    lines.skip_headings(_MOST_TITLE_ROWS, _FIRST_ROW)
    table: dict[int, tuple[float, float]] = {}
    doubt = None
    while lines.peek() is not None or not table:
        first, *words = split_words(lines.take(_FIRST_ROW))
        numbers = [*itertools.takewhile(_is_number, reversed(words))][::-1]
        has_name = numbers and not _is_number(words[0])
        fields = ["class", "roughness length", "displacement"]
        values = lines.parse([first, *(numbers if has_name else words)], fields, 1, exact=True)
        if has_name and len(values) == 3 and 0 < values[2] < values[1] == int(values[1]):
            del values[1]  # It ends the name, as in "Suburb 2".
        code, length, displacement = [*values, 0.0][:3]
        if 0 < displacement < length or (displacement and not length):
            raise lines.error("the roughness length comes first, then a larger displacement or 0.")
        if len(values) == 2 and length > 1:
            doubt = lines.error(f"{length:g} may be a roughness or a displacement. Give both.")
        if code != int(code) or table.get(int(code)) not in (None, (length, displacement)):
            raise lines.error(f"class {code:g} must be a whole number with one length. Correct it.")
        lines.within(length, fields[1], 0, longest)
        table[int(code)] = length, lines.within(displacement, fields[2], 0, tallest)
    if doubt and any(displacement for _, displacement in table.values()):
        raise doubt
    return table


def _is_number(word: str) -> bool:
    return parse_number(word) is not None

"""A map from whichever kind of file holds it, and tables of roughness by land cover."""

from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.gis._gdal import open_raster
from atlas.formats.gis._geotiff import read_geotiff
from atlas.formats.gis._raster import Raster
from atlas.formats.gis._surfer import read_surfer
from atlas.formats.text._files import read_text, require_file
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
        case ".grd":
            return read_surfer(path)
        case ".map":
            return read_map(path)
    raise InputError(
        f"{path} is not named as a map. Give a GeoTIFF (.tif, or a .vrt of several), "
        "a Surfer .grd or a WAsP .map."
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


def read_land_cover_table(path: AnyPath, longest: float) -> dict[int, float]:
    """Rows of a class and its roughness length (m), under any heading, with a name or none."""
    lines = Lines(read_text(path, max_bytes=1_000_000), path)
    lines.skip_headings(_MOST_TITLE_ROWS, _FIRST_ROW)
    table: dict[int, float] = {}
    while lines.peek() is not None or not table:
        words = split_words(lines.take(_FIRST_ROW))
        has_name = len(words) > 2 and parse_number(words[1]) is None
        if has_name and parse_number(words[-1]) is not None:
            words = [words[0], words[-1]]
        code, length = lines.parse(words, ["class", "roughness length"], exact=True)
        if code != int(code) or table.get(int(code), length) != length:
            raise lines.error(f"class {code:g} must be a whole number with one length. Correct it.")
        table[int(code)] = lines.within(length, "roughness length", 0, longest)
    return table

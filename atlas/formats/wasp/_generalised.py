"""``.lib`` and ``.gwc``: WAsP's generalised wind climate, as text and as XML."""

import itertools
import re
from xml.etree.ElementTree import Element

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Site
from atlas.formats.text._files import read_text
from atlas.formats.text._lines import Lines, split_words
from atlas.formats.text._safe import ascii_line, one_line
from atlas.formats.wasp._omwc import add_position, add_sector, read_sectors
from atlas.formats.wasp._tab import MAX_SECTORS, sums_to_whole
from atlas.formats.wasp._xml import PLACE, add_element, number_in, parse_xml, xml_text
from atlas.wind.climate._table import normalised
from atlas.wind.flow._generalised import GeneralisedClimate

GENERALISED_SUFFIXES = (".lib", ".gwc")
_MAX_BYTES, _MAX_CLASSES = 10_000_000, 50
_ROUGHNESS, _HEIGHT, _SCALE, _SHAPE = (0.0, 10.0), (1.0, 2000.0), (0.0, 100.0), (0.0, 50.0)
_COORDINATES = re.compile(r"<coordinates> *(-?\d+\.?\d*) *, *(-?\d+\.?\d*).*?</coordinates>")


def read_generalised(path: AnyPath) -> tuple[GeneralisedClimate, Site]:
    """Told apart by content, since the Global Wind Atlas calls its text file a GWC."""
    text = read_text(path, max_bytes=_MAX_BYTES)
    is_xml = "<rveageneralised" in text[:2000].lower()
    climate, site = _read_gwc(text, path) if is_xml else _read_lib(Lines(text, path))
    if ((climate.frequency > 0) & ((climate.scale <= 0) | (climate.shape < 0.3))).any():
        raise InputError(f"{path}: a sector with wind has no Weibull A or k. Export it again.")
    return climate, site


def _row(lines: Lines, count: int, field: str, limits: tuple[float, float]) -> np.ndarray:
    """It may run over several lines."""
    values: list[float] = []
    while len(values) < count:
        words = split_words(lines.take(f"the last {field}"))
        values += lines.parse(words, [field] * len(words))
    if len(values) > count:
        raise lines.error(
            f"the row of each {field} has {len(values)} values, not {count}. Correct it."
        )
    return np.array([lines.within(value, field, *limits) for value in values])


def _axis(lines: Lines, count: int, field: str, limits: tuple[float, float]) -> np.ndarray:
    values = _row(lines, count, field, limits)
    if (np.diff(values) <= 0).any():
        raise lines.error(f"each {field} must be above the one before. Export it again.")
    return values


def _read_lib(lines: Lines) -> tuple[GeneralisedClimate, Site]:
    title, fields = lines.title(), [f"number of {x}" for x in ("roughnesses", "heights", "sectors")]
    limits = _MAX_CLASSES, _MAX_CLASSES, MAX_SECTORS
    counts = [*map(lines.count, lines.numbers(fields), fields, limits)]
    roughnesses = _axis(lines, counts[0], "roughness length", _ROUGHNESS)
    heights = _axis(lines, counts[1], "height", _HEIGHT)
    frequency, scale, shape = np.empty((3, *counts))
    for roughness in range(counts[0]):
        shares = _row(lines, counts[2], "sector frequency", (0, 1000))
        if not sums_to_whole(shares):
            raise lines.error(f"the frequencies sum to {shares.sum():g}, not 100. Correct them.")
        frequency[roughness] = normalised(shares)
        for height in range(counts[1]):
            scale[roughness, height] = _row(lines, counts[2], "Weibull A", _SCALE)
            shape[roughness, height] = _row(lines, counts[2], "Weibull k", _SHAPE)
    found = _COORDINATES.search(title)
    place = (float(found[2]), float(found[1])) if found else (0.0, 0.0)
    site = Site(one_line(_COORDINATES.sub("", title)).strip(), *place)
    return GeneralisedClimate(roughnesses, heights, frequency, scale, shape), site


def _class_of(root: Element, rose: Element) -> tuple[float, float]:
    """A rose's roughness and height: its own, or by number from the standard conditions."""

    def value(names: tuple[str, ...], tag: str, field: str, limits: tuple[float, float]) -> float:
        if own := next((name for name in names if name.lower() in rose.attrib), None):
            return number_in(rose, own, limits)
        listed = [each for each in root.iter(tag) if field.lower() in each.attrib]
        name = next((n for n in names if f"{n.lower()}number" in rose.attrib), names[0])
        number = number_in(rose, f"{name}Number", (1, len(listed)))
        return number_in(listed[int(number) - 1], field, limits)

    lengths = "RoughnessLength", "ReferenceRoughnessLength"
    return (
        value(lengths, "roughnesslength", "AerodynamicRoughnessLengthMetres", _ROUGHNESS),
        value(("ReferenceHeight",), "height", "HeightAglMetres", _HEIGHT),
    )


def _read_gwc(text: str, path: AnyPath) -> tuple[GeneralisedClimate, Site]:
    root, roses = parse_xml(text, path), {}
    for rose in root.iter("windatlasweibullwindrose"):
        sectors, shares, offset = read_sectors(rose, "WeibullWind")
        if offset % 360:
            raise InputError(f"{rose.get(PLACE)}: the first sector is not north. Export it so.")
        scales = [number_in(sector, "WeibullA", _SCALE) for sector in sectors]
        shapes = [number_in(sector, "WeibullK", _SHAPE) for sector in sectors]
        roses[_class_of(root, rose)] = np.array([shares, scales, shapes])
    roughnesses, heights = (sorted({key[axis] for key in roses}) for axis in (0, 1))
    if len(roses) != len(roughnesses) * len(heights) or len({x.shape for x in roses.values()}) != 1:
        raise InputError(
            f"{path} lacks a whole rose for some roughness and height. Export it again."
        )
    parts = np.moveaxis(np.array([[roses[z0, z] for z in heights] for z0 in roughnesses]), 2, 0)
    angles = [root.find(f".//{tag}[@degrees]") for tag in ("latitude", "longitude")]
    lat, lon = (0.0 if each is None else number_in(each, "Degrees", (-360, 360)) for each in angles)
    site = Site(one_line(root.get("description", "")), lat, lon)
    return GeneralisedClimate(np.array(roughnesses), np.array(heights), *parts), site


def format_generalised(climate: GeneralisedClimate, site: Site, suffix: str) -> str:
    return _format_lib(climate, site) if suffix == ".lib" else _format_gwc(climate, site)


def _format_lib(climate: GeneralisedClimate, site: Site) -> str:
    """The format has one row of frequencies for all heights, which is their mean."""
    title = re.sub("[<>]", " ", ascii_line(site.description)) or "Generalised wind climate"
    if site.is_placed:
        title += f" <coordinates>{site.longitude:.6f},{site.latitude:.6f},0.0</coordinates>"
    rows = [climate.roughnesses, climate.heights]
    for frequency, scale, shape in zip(*climate[2:], strict=True):
        rows += [100 * frequency.mean(axis=0), *itertools.chain(*zip(scale, shape, strict=True))]
    lines = [title, " ".join(map(str, climate.scale.shape))]
    return "\n".join([*lines, *(" ".join(f"{x:9.4f}" for x in row) for row in rows)]) + "\n"


def _format_gwc(climate: GeneralisedClimate, site: Site) -> str:
    roughnesses, heights, sectors = climate.scale.shape
    about = {
        "FormatVersion": "01.01.0002",
        "Description": one_line(site.description),
        "CountOfSectors": str(sectors),
        "SectorOneCentreAngle": "0",
        "CountOfReferenceHeights": str(heights),
        "CountOfReferenceRoughnessLengths": str(roughnesses),
    }
    root = Element("RveaGeneralisedMeanWindClimate", about)
    if site.is_placed:
        add_position(root, site)
    for roughness, height in np.ndindex(roughnesses, heights):
        rose = add_element(
            root,
            "WindAtlasWeibullWindRose",
            RoughnessLengthNumber=roughness + 1,
            RoughnessLength=climate.roughnesses[roughness],
            ReferenceHeightNumber=height + 1,
            ReferenceHeight=climate.heights[height],
            CountOfSectors=sectors,
        )
        for index in range(sectors):
            share, scale, shape = (part[roughness, height, index] for part in climate[2:])
            numbers = {"SectorFrequency": share, "WeibullA": scale, "WeibullK": shape}
            add_sector(rose, "WeibullWind", index, sectors, **numbers)
    return xml_text(root)

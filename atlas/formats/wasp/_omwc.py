"""``.omwc``: WAsP's observed wind climate in XML."""

from xml.etree.ElementTree import Element

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Site
from atlas.formats.text._files import read_text
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._tab import MAX_CLIMATE_BYTES, MAX_SECTORS, sums_to_whole
from atlas.formats.wasp._xml import PLACE, add_element, number_in, parse_xml, xml_text
from atlas.wind.climate._table import ClimateTable, normalised
from atlas.wind.geometry._locate import wrapped


def read_sectors(rose: Element, tag: str) -> tuple[list[Element], np.ndarray, float]:
    """A rose's sectors in order, their shares, and the direction of the first one's centre."""
    sectors = list(rose.iter(tag.lower()))
    count = number_in(rose, "CountOfSectors", (1, MAX_SECTORS), default=len(sectors))
    if not sectors or len(sectors) != count:
        raise InputError(
            f"{rose.get(PLACE)}: {len(sectors)} of its {tag} are there. Export it again."
        )
    centres = np.array([number_in(each, "CentreAngleDegrees", (-360, 360)) for each in sectors])
    turns = centres - centres[0] - 360 / count * np.arange(count)
    if np.abs(wrapped(turns)).max() > 0.5:
        raise InputError(
            f"{rose.get(PLACE)}: the sectors are not even and in order. Export it again."
        )
    shares = np.array([number_in(each, "SectorFrequency", (0, 1000)) for each in sectors])
    if not sums_to_whole(shares):
        raise InputError(
            f"{rose.get(PLACE)}: the frequencies sum to {shares.sum():g}, not 1. Correct them."
        )
    return sectors, normalised(shares), float(centres[0])


def read_omwc(path: AnyPath) -> tuple[ClimateTable, Site]:
    root = parse_xml(read_text(path, max_bytes=MAX_CLIMATE_BYTES), path)
    sectors, shares, offset = read_sectors(root, "ObservedWind")
    weights, edges = [], list[float]()
    for sector, share in zip(sectors, shares, strict=True):
        bins = list(sector.iter("speedbin"))
        own = [0.0, *(number_in(each, "UpperSpeedBound", (0, 1000)) for each in bins)]
        counts = [number_in(each, "Frequency", (0, 1e12)) for each in bins]
        edges = edges or own
        if own != edges or not bins or (np.diff(own) <= 0).any() or (share and not any(counts)):
            raise InputError(
                f"{sector.get(PLACE)}: the bins must rise, be those of the first sector, and not "
                "all be empty. Export it again."
            )
        weights.append(share * normalised(counts))
    if (details := root.find(".//rveaanemometersitedetails")) is None:
        raise InputError(
            f"{path} has no RveaAnemometerSiteDetails, and so no height. Export it again."
        )
    site = Site(
        one_line(details.get("description", "")),
        number_in(details, "LatitudeDegrees", (-90, 90), default=0.0),
        number_in(details, "LongitudeDegrees", (-180, 360), default=0.0),
        number_in(details, "HeightAGL", (0, 10_000)),
    )
    return ClimateTable(np.array(weights), np.array(edges)).turned(offset), site


def add_sector(rose: Element, tag: str, index: int, count: int, **numbers: float) -> Element:
    width = 360 / count
    place = {"Index": index + 1, "CentreAngleDegrees": index * width, "SectorWidthDegrees": width}
    return add_element(rose, tag, **place, **numbers)


def add_position(parent: Element, site: Site) -> None:
    position = add_element(parent, "RveaLatitudeLongitudeCoordinate")
    position.set("FormatVersion", "01.01.0001")
    add_element(position, "Latitude", Degrees=site.latitude)
    add_element(position, "Longitude", Degrees=site.longitude)


def format_omwc(table: ClimateTable, site: Site) -> str:
    """The file's text. Its first bin begins at 0, and it has no place for blocks."""
    about = {"FormatVersion": "02.01.0001", "CountOfSectors": str(table.sectors)}
    root = Element("RveaObservedWindClimate", about)
    details = add_element(
        root,
        "RveaAnemometerSiteDetails",
        HeightAGL=site.height,
        LatitudeDegrees=site.latitude,
        LongitudeDegrees=site.longitude,
    )
    details.set("Description", one_line(site.description))
    add_position(details, site)
    for index, row in enumerate(table.probability):
        sector = add_sector(root, "ObservedWind", index, table.sectors, SectorFrequency=row.sum())
        bins = list(zip(table.edges[1:], normalised(row), strict=True))
        bins = [(table.edges[0], 0.0), *bins] if table.edges[0] > 0 else bins
        parent = add_element(sector, "SpeedFrequencyDistribution", NumberOfBins=len(bins))
        for edge, share in bins:
            add_element(parent, "SpeedBin", UpperSpeedBound=edge, Frequency=share)
    return xml_text(root)

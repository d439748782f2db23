"""A ``.vrt`` that joins tiles in degrees into one map."""

import os
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from atlas.formats.gis._gdal import open_raster
from atlas.wind.geometry._grid import Bounds


def mosaic_text(
    folder: str, names: Sequence[str], bounds: Bounds, step: float, fill: int, classes: bool
) -> str:
    """The tiles are named from the ``folder`` of the file, and may differ in resolution.

    Cells are centred on multiples of ``step``. Where no tile has a value they hold ``fill``.
    """
    west, south, east, north = bounds
    size = {"rasterXSize": (east - west) / step, "rasterYSize": (north - south) / step}
    root = Element("VRTDataset", {key: str(round(count)) for key, count in size.items()})
    left, top = west - step / 2, north + step / 2
    SubElement(root, "SRS").text = "EPSG:4326"
    SubElement(root, "GeoTransform").text = ", ".join(map(repr, (left, step, 0, top, 0, -step)))
    band = SubElement(root, "VRTRasterBand", dataType="Byte" if classes else "Float32", band="1")
    SubElement(band, "NoDataValue").text = str(fill)
    SubElement(band, "HideNoDataValue").text = "1"
    for name in names:
        with open_raster(os.path.join(folder, name), "GTiff") as tile:
            edges, width, height, hole = tile.bounds, tile.width, tile.height, tile.nodata
        x, y = (edges.left - left) / step, (top - edges.top) / step
        across, down = (edges.right - edges.left) / step, (edges.top - edges.bottom) / step
        source = SubElement(band, "ComplexSource", resampling="nearest" if classes else "bilinear")
        SubElement(source, "SourceFilename", relativeToVRT="1").text = name
        SubElement(source, "SourceBand").text = "1"
        _add_rectangle(source, "SrcRect", 0, 0, width, height)
        _add_rectangle(source, "DstRect", *(round(n, 6) for n in (x, y, across, down)))
        if hole is not None:
            SubElement(source, "NODATA").text = f"{hole:.10g}"
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _add_rectangle(parent: Element, tag: str, *numbers: float) -> None:
    names = "xOff", "yOff", "xSize", "ySize"
    SubElement(parent, tag, dict(zip(names, map(str, numbers), strict=True)))

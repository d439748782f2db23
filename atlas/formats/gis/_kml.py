"""KML through simplekml, made valid, repeatable and safe in threads.

Names and data are plain text. Arguments called ``html`` are markup: pass users' text through
``html_text`` first. An ``href`` is a relative path. Places are WGS 84 degrees.
"""

import functools
import html
import io
import re
import threading
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, unquote
from xml.etree import ElementTree

import simplekml

from atlas.formats._deflate import Bytes, Deflater
from atlas.formats.text._template import Texts, fill

Edges = tuple[float, float, float, float]
"""West, south, east and north, within -180 to 180."""
Shape = Literal["polygon", "two polygons", "line"]

_NAMESPACE = "http://www.opengis.net/kml/2.2"
# simplekml keeps the document that it is writing in a class attribute.
_WRITING = threading.Lock()
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_FEATURES = {"Document", "Folder", "Placemark", "GroundOverlay", "ScreenOverlay", "NetworkLink"}
# The schema's order, from which simplekml departs.
_FEATURE_HEAD = (
    *("name", "visibility", "open", "Snippet", "description", "LookAt"),
    *("styleUrl", "Style", "Region", "ExtendedData"),
)
_SLOT = re.compile(rb'<Folder id="slot" ?/>')
_ZIP_TIME = (1980, 1, 1, 0, 0, 0)


class Region(NamedTuple):
    """A feature shows while this box is in view, and covers so many pixels across; -1 is any."""

    edges: Edges
    min_pixels: int = 0
    max_pixels: int = -1


def html_text(text: str) -> str:
    """Users' text as HTML. ``$`` is spelled out, since a balloon fills in ``$[name]``."""
    return html.escape(text).replace("$", "&#36;")


def _text(text: str | None) -> str | None:
    """Escaped for XML in full. simplekml's own partial escaping is turned off."""
    return None if text is None else html.escape(_NOT_IN_XML.sub(" ", text))


def _colour(rgb: str, opacity: float) -> str:
    return f"{round(255 * opacity):02x}{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}"


def _place(lat: float, lon: float) -> tuple[str, str, int]:
    return f"{lon - 360.0 * round(lon / 360.0):.7f}", f"{lat:.7f}", 0


def _sides(edges: Edges) -> dict[str, str]:
    names = ("west", "south", "east", "north")
    return {name: f"{edge:.7f}" for name, edge in zip(names, edges, strict=True)}


def _feature(
    name: str | None, html: str | None = None, visible: bool = True, region: Region | None = None
) -> dict[str, object]:
    options: dict[str, object] = {
        "name": _text(name),
        "description": _text(html),
        "visibility": None if visible else 0,
    }
    if region is None:
        return options
    box = simplekml.LatLonAltBox(None, None, None, **_sides(region.edges))
    detail = simplekml.Lod(region.min_pixels, region.max_pixels, None, None)
    return options | {"region": simplekml.Region(box, detail)}


def _describe(geometry: Any, style: str, data: Mapping[str, str]) -> None:
    geometry.placemark.styleurl = f"#{style}"
    for key, value in data.items():
        # simplekml escapes this name whatever it is told, and wrongly, so it travels encoded.
        geometry.extendeddata.newdata(quote(_NOT_IN_XML.sub(" ", key)), _text(value))


def _tidied(kml: Any) -> ElementTree.Element:
    kml.parsetext(False)
    with _WRITING:
        root = ElementTree.fromstring(kml.kml(format=False))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.get("id", "").isdecimal():
            del element.attrib["id"]
        if element.tag == "Data":
            element.set("name", unquote(element.attrib["name"]))
    for feature in [element for element in root.iter() if element.tag in _FEATURES]:
        head = [child for tag in _FEATURE_HEAD for child in feature.findall(tag)]
        feature[:] = head + [child for child in feature if child.tag not in _FEATURE_HEAD]
    return root


def _entry(name: str, compression: int) -> zipfile.ZipInfo:
    """The same on every machine and day."""
    entry = zipfile.ZipInfo(name, _ZIP_TIME)
    entry.create_system, entry.external_attr, entry.compress_type = 3, 0o644 << 16, compression
    return entry


class Folder:
    """A document or one of its folders. Features appear in the order in which they are added."""

    def __init__(self, container: Any) -> None:
        self._container = container

    def folder(
        self,
        name: str,
        *,
        style: str | None = None,
        visible: bool = True,
        opened: bool = False,
        region: Region | None = None,
    ) -> "Folder":
        options = _feature(name, None, visible, region)
        folder = self._container.newfolder(**options, open=1 if opened else None)
        folder.styleurl = style and f"#{style}"
        return Folder(folder)

    def point(
        self, name: str, lat: float, lon: float, *, html: str, style: str, data: Mapping[str, str]
    ) -> None:
        point = self._container.newpoint(**_feature(name, html), coords=[_place(lat, lon)])
        _describe(point, style, data)

    def polygons(
        self,
        name: str,
        parts: Sequence[Sequence[Sequence[Sequence[float]]]],
        *,
        html: str,
        style: str,
        data: Mapping[str, str],
    ) -> None:
        """One placemark, of ``parts`` on (polygon, ring, point, longitude latitude)."""
        many = self._container.newmultigeometry(**_feature(name, html))
        for rings in parts:
            outer, *holes = ([_place(lat, lon) for lon, lat in ring] for ring in rings)
            many.newpolygon(outerboundaryis=outer, tessellate=1).innerboundaryis = holes
        _describe(many, style, data)

    def overlay(
        self,
        name: str,
        href: str,
        edges: Edges,
        *,
        opacity: float,
        region: Region | None = None,
        order: int | None = None,
    ) -> None:
        """A north-up picture on the ground. One of a higher ``order`` lies on top."""
        overlay = self._container.newgroundoverlay(
            **_feature(name, region=region),
            color=_colour("#ffffff", opacity),
            draworder=order,
            latlonbox=simplekml.LatLonBox(**_sides(edges)),
        )
        overlay.icon.href = quote(href)

    def legend(self, name: str, href: str, *, right: bool = False) -> None:
        """A picture in a lower corner of the screen."""
        fraction = {"xunits": "fraction", "yunits": "fraction"}
        overlay = self._container.newscreenoverlay(
            **_feature(name),
            overlayxy=simplekml.OverlayXY(x=int(right), y=0, **fraction),
            screenxy=simplekml.ScreenXY(x=0.99 if right else 0.01, y=0.1, **fraction),
        )
        overlay.icon.href = quote(href)

    def link(
        self,
        name: str,
        href: str,
        *,
        style: str | None = None,
        visible: bool = True,
        region: Region | None = None,
    ) -> None:
        """Another document, loaded when it is switched on and its region shows."""
        link = self._container.newnetworklink(**_feature(name, None, visible, region))
        link.styleurl = style and f"#{style}"
        link.link.href = quote(href)
        link.link.viewrefreshmode = region and simplekml.ViewRefreshMode.onregion

    def slot(self) -> None:
        """Keep a place for the bytes from ``placemarks``."""
        self._container.newfolder()._id = "slot"


class Document(Folder):
    """Add features, then take ``kml`` or ``kmz``. Each may be taken again, with other slots."""

    def __init__(self, name: str, html: str | None = None) -> None:
        self._kml = simplekml.Kml(**_feature(name, html), open=1)
        super().__init__(self._kml.document)
        if html:
            self._container.snippet = simplekml.Snippet("", 0)

    def style(
        self,
        name: str,
        *,
        fill: str | None = None,
        opacity: float = 1.0,
        line: str | None = None,
        width: float = 1.0,
        icon: str | None = None,
        balloon_html: str | None = None,
        children: Literal["radioFolder", "checkHideChildren"] | None = None,
    ) -> str:
        """Define a style and give its name, which starts with a letter. Colours are ``#rrggbb``."""
        style = simplekml.Style()
        style._id = name
        if icon:
            style.iconstyle = simplekml.IconStyle(color=_colour(icon, 1.0))
        if line:
            style.linestyle = simplekml.LineStyle(color=_colour(line, 1.0), width=width)
        if fill:
            style.polystyle = simplekml.PolyStyle(outline=int(bool(line)))
            style.polystyle.color = _colour(fill, opacity)
        if balloon_html:
            style.balloonstyle = simplekml.BalloonStyle(text=_text(balloon_html))
        if children:
            style.liststyle = simplekml.ListStyle(children)
        self._container.styles.append(style)
        return name

    def look_at(self, lat: float, lon: float, metres: float) -> None:
        """Where the view flies on opening: straight down, from that far."""
        place = {"latitude": f"{lat:.5f}", "longitude": f"{lon:.5f}", "range": f"{metres:.0f}"}
        self._container.lookat = simplekml.LookAt(**place)

    @functools.cached_property
    def _pieces(self) -> list[bytes]:
        root = _tidied(self._kml)
        root.set("xmlns", _NAMESPACE)
        return _SLOT.split(ElementTree.tostring(root, "UTF-8", xml_declaration=True))

    def _filled(self, slots: Sequence[Bytes]) -> list[Bytes]:
        return [part for pair in zip(self._pieces, [*slots, b"\n"], strict=True) for part in pair]

    def kml(self, *slots: Bytes) -> bytes:
        return b"".join(self._filled(slots))

    def kmz(self, *slots: Bytes, pictures: Mapping[str, bytes] | None = None) -> bytes:
        """An archive of the document and the files that it names."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open(_entry("doc.kml", zipfile.ZIP_DEFLATED), "w") as member:
                member._compressor = Deflater()  # type: ignore[attr-defined]  # It offers no choice.
                member.writelines(self._filled(slots))
            for name, content in (pictures or {}).items():
                archive.writestr(_entry(name, zipfile.ZIP_STORED), content)
        return file.getvalue()


@functools.cache
def _placemark_template(shape: Shape, data: Sequence[str]) -> str:
    kml, marks = simplekml.Kml(), _feature("{name}", "{html}")
    first, second = [("{first}", "", "")], [("{second}", "", "")]
    if shape == "line":
        geometry = kml.newlinestring(**marks, coords=first, tessellate=1)
    elif shape == "polygon":
        geometry = kml.newpolygon(**marks, outerboundaryis=first)
    else:
        geometry = kml.newmultigeometry(**marks)
        geometry.newpolygon(outerboundaryis=first)
        geometry.newpolygon(outerboundaryis=second)
    _describe(geometry, "{style}", {key: f"{{{key}}}" for key in data})
    text = ElementTree.tostring(_tidied(kml)[0][-1], "unicode")
    return text.replace("},,", "}").replace("{html}", "<![CDATA[{html}]]>") + "\n"


def placemarks(
    shape: Shape,
    coordinates: Sequence[Texts | str],
    name: Texts,
    style: Texts | str,
    html: Texts | str,
    data: Mapping[str, Texts],
) -> Bytes:
    """Many placemarks for a slot, from texts that hold none of users'.

    simplekml writes one, and that is repeated, since a large atlas has millions.
    """
    fields = dict(zip(("first", "second"), coordinates, strict=False)) | dict(data)
    template = _placemark_template(shape, tuple(data))
    return fill(template, name=name, style=style, html=html, **fields).buffer()

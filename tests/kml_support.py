"""Read KML as other programs do."""

import functools
import zipfile

from lxml import etree

NAMESPACES = {"k": "http://www.opengis.net/kml/2.2"}
HOSTILE = '=1+1 <b>&"]]><![CDATA[ $[name] {x} 風'


@functools.cache
def _schema(data):
    return etree.XMLSchema(etree.parse(data / "schemas" / "ogckml22.xsd"))


def valid_kml(source, data):
    """The root of a document (bytes, or a .kml or .kmz path) that passes the OGC schema."""
    if not isinstance(source, bytes):
        if source.suffix == ".kmz":
            with zipfile.ZipFile(source) as archive:
                source = archive.read("doc.kml")
        else:
            source = source.read_bytes()
    root = etree.fromstring(source)
    _schema(data).assertValid(root)
    return root


def find(element, path):
    """XPath in which ``k:`` is the KML namespace."""
    return element.xpath(path, namespaces=NAMESPACES)

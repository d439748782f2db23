"""WAsP's XML files, with errors that name the line."""

import math
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._lines import parse_number

PLACE = " place"  # No XML attribute can have this name.


class _PlacingBuilder(TreeBuilder):
    """Notes each element's line, and drops namespaces and the case of names."""

    def __init__(self, path: AnyPath) -> None:
        super().__init__()
        self.path = path
        self.reader = DefusedXMLParser(target=self)

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        name, expat = tag.rpartition("}")[2], self.reader.parser
        place = f"line {expat.CurrentLineNumber}, column {expat.CurrentColumnNumber + 1}"
        found = {key.lower(): value for key, value in attributes.items()}
        return super().start(name.lower(), found | {PLACE: f"{self.path}, {place} ({name})"})


def parse_xml(text: str, path: AnyPath) -> Element:
    reader = _PlacingBuilder(path).reader
    try:
        reader.feed(text.lstrip() if text.lstrip().startswith("<?xml") else text)
        return reader.close()
    except DefusedXmlException:
        raise InputError(
            f"{path}, line {reader.parser.CurrentLineNumber}: XML entities are declared here, and "
            "they are never expanded. Remove the DOCTYPE, and write the values out."
        ) from None
    except ParseError as error:
        raise InputError(
            f"{path}, line {error.position[0]}, column {error.position[1] + 1}: the XML is broken "
            f"({str(error).partition(':')[0]}). It may be cut short; export it again."
        ) from None


def number_in(
    element: Element,
    field: str,
    limits: tuple[float, float] = (-math.inf, math.inf),
    default: float | None = None,
) -> float:
    """An attribute, or the element's text if ``field`` is its own name."""
    own = element.tag == field.lower()
    word = ((element.text if own else element.get(field.lower())) or "").strip()
    if not word and default is not None:
        return default
    value = parse_number(word)
    if value is None:
        problem = f"is {word[:30]!r}, which is not a number" if word else "is missing"
        raise InputError(f"{element.get(PLACE)}: {field} {problem}. Correct it.")
    if not limits[0] <= value <= limits[1]:
        raise InputError(
            f"{element.get(PLACE)}: {field} is {value:g}. "
            f"It must be from {limits[0]:g} to {limits[1]:g}."
        )
    return value


def add_element(parent: Element, tag: str, **numbers: float) -> Element:
    return SubElement(parent, tag, {name: f"{value:.10g}" for name, value in numbers.items()})


def xml_text(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'

"""What a file's attributes tell of its past: whether it was GRIB, and whose."""

import re

from atlas.sources.containers._container import Container, Variable

_CONVERTER = re.compile(r"grib|\.grb|ncl_convert2nc", re.I)
_TURNED = re.compile(r"new_grid_winds +earth|rotuvb|rotuvNorth|projuvLatLon")
# These give u and v along the axes of their projected and rotated grids.
_PRODUCERS = {
    "NCEP": r"\b(kwbc|ncep|hrrr)\b|national centers for environmental prediction",
    "DWD": r"\b(edzw|dwd|deutscher wetterdienst)\b",
    "Environment Canada": r"\bcwao\b|canadian meteorological",
}
_EARTH_RELATIVE_PRODUCTS = re.compile(r"\bnarr\b|regional reanalysis", re.I)


def _texts(container: Container, variable: Variable) -> str:
    texts = (*container.attrs.values(), *variable.attrs.values())
    return " ".join(text for text in texts if isinstance(text, str))


def was_grib(container: Container, variable: Variable) -> bool:
    """Converters name components eastward and northward by a table, whichever way they point."""
    names = " ".join((*variable.attrs, *container.attrs))
    history = " ".join(str(container.attrs.get(key, "")) for key in ("history", "History"))
    by_cdo = "CDI" in container.attrs and bool({"param", "table"} & set(variable.attrs))
    by_ncl = "parameter_template_discipline_category_number" in variable.attrs
    return by_cdo or by_ncl or bool(_CONVERTER.search(f"{names} {history}"))


def was_turned(container: Container, variable: Variable) -> bool:
    return bool(_TURNED.search(_texts(container, variable)))


def grid_relative_producer(container: Container, variable: Variable) -> str | None:
    texts = _texts(container, variable).replace("_", " ")
    if _EARTH_RELATIVE_PRODUCTS.search(texts):
        return None
    return next((name for name, clue in _PRODUCERS.items() if re.search(clue, texts, re.I)), None)

"""A wind climate from whichever kind of file holds it."""

from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Datum, Site
from atlas.formats.mascot._mwt import format_mwt, read_mwt
from atlas.formats.wasp._omwc import format_omwc, read_omwc
from atlas.formats.wasp._tab import format_tab, read_tab
from atlas.wind.climate._table import ClimateTable

CLIMATE_SUFFIXES = (".tab", ".mwt", ".omwc")


def read_climate(path: AnyPath, *, datum: Datum) -> tuple[ClimateTable, Site]:
    """Read a ``.tab``, a ``.omwc``, or a ``.mwt`` that gives its position in ``datum``."""
    match Path(path).suffix.lower():
        case ".tab":
            return read_tab(path)
        case ".omwc":
            return read_omwc(path)
        case ".mwt":
            return read_mwt(path, datum=datum)
    raise InputError(
        f"{path} is not named as a wind climate. Give a .tab, .mwt or .omwc; "
        "windatlas climate makes one from a measured series."
    )


def format_climate(table: ClimateTable, site: Site, suffix: str, *, datum: Datum) -> str:
    """The text of a file with one of ``CLIMATE_SUFFIXES``."""
    if suffix == ".mwt":
        return format_mwt(table, site, datum=datum)
    return format_tab(table, site) if suffix == ".tab" else format_omwc(table, site)

"""A wind climate from whichever kind of file holds it."""

from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Datum, Site
from atlas.formats.mascot._mwt import read_mwt
from atlas.formats.wasp._tab import read_tab
from atlas.wind.climate._table import ClimateTable


def read_climate(path: AnyPath, *, datum: Datum) -> tuple[ClimateTable, Site]:
    """Read a ``.tab``, or a ``.mwt`` that gives its position in ``datum``."""
    match Path(path).suffix.lower():
        case ".tab":
            return read_tab(path)
        case ".mwt":
            return read_mwt(path, datum=datum)
    raise InputError(
        f"{path} is not named as a wind climate. Give a .tab or .mwt; "
        "windatlas climate makes one from a measured series."
    )

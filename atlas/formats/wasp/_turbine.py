"""A turbine from either kind of power curve file."""

from dataclasses import replace
from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._pow import read_pow
from atlas.formats.wasp._wtg import read_wtg
from atlas.wind.energy._power_curve import Turbine


def read_turbine(path: AnyPath) -> Turbine:
    """Read a ``.pow`` or ``.wtg`` file. A turbine with no title is named after its file."""
    reader = {".pow": read_pow, ".wtg": read_wtg}.get(Path(path).suffix.lower())
    if reader is None:
        raise InputError(f"{path} is not named as a power curve. Give a .pow or a .wtg file.")
    turbine = reader(path)
    return replace(turbine, name=one_line(turbine.name) or one_line(Path(path).stem))

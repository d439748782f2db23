"""A turbine from any kind of power curve file."""

from dataclasses import replace
from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas.formats.text._safe import one_line
from atlas.formats.wasp._curve_table import read_curve_table
from atlas.formats.wasp._pow import read_pow
from atlas.formats.wasp._wtg import read_wtg
from atlas.wind.energy._power_curve import Turbine

CURVE_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
CURVE_SUFFIXES = (".pow", ".wtg", *CURVE_TABLES)


def read_turbine(path: AnyPath, rotor_diameter: float | None = None) -> Turbine:
    """A turbine with no title is named after its file. Only a table takes ``rotor_diameter``."""
    suffix = suffix_of(path)
    if suffix not in CURVE_SUFFIXES:
        raise InputError(
            f"{path} is not named as a power curve. Give a .pow, a .wtg, or a table (.csv, .xlsx)."
        )
    if suffix in CURVE_TABLES:
        turbine = read_curve_table(path, rotor_diameter)
    else:
        turbine = read_pow(path) if suffix == ".pow" else read_wtg(path)
    if rotor_diameter and abs(rotor_diameter - turbine.rotor_diameter) > 1:
        raise InputError(
            f"{path} gives a rotor diameter of {turbine.rotor_diameter:g} m, not "
            f"{rotor_diameter:g}. Check that it is the right curve, or give no other diameter."
        )
    return replace(turbine, name=one_line(turbine.name) or one_line(Path(path).stem))

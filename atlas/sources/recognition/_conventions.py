"""Units, and the meaning of a direction."""

from dataclasses import dataclass, field

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import Encoding, encoding_of
from atlas.sources.recognition._quantities import SPEEDS, stated_convention
from atlas.sources.recognition._units import conversion

# Factor and shift that give the direction that the wind comes from.
_CONVENTIONS = {"from": (1.0, 0.0), "to": (1.0, 180.0), "mathematical": (-1.0, 270.0)}
# What any true valid range holds. Directions may run from 0 or from -180.
_ORDINARY = {"u": (-20, 20), "v": (-20, 20), "speed": (5, 20), "direction": (30, 170)}


@dataclass
class Remarks:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    north_doubt_degrees: float = 0.0
    """By how much directions are wrong at most, if the guess of their north is."""


def _units(variable: Variable, role: str, settings: SourceSettings, remarks: Remarks) -> str:
    units = variable.text("units", "unit", "Units", "UNITS")
    if role == "direction":
        return units or "degrees"
    if role not in SPEEDS:
        return units
    if not (settings.units or units):
        remarks.assumptions.append(
            f"{variable.name} states no units, and is taken to be in m/s. "
            "Set [source] units if it is not."
        )
    return settings.units or units or "m/s"


def physical_encoding(
    container: Container, variable: Variable, role: str, settings: SourceSettings, remarks: Remarks
) -> Encoding:
    """The encoding that gives m/s, degrees that the wind comes from, deg C, hPa or a fraction."""
    units = _units(variable, role, settings, remarks)
    if (change := conversion(role, units)) is None:
        fix = "Correct its units attribute."
        if role in SPEEDS:
            fix = "Set [source] units to m/s, knots, km/h, mph, cm/s or ft/s."
        raise InputError(f"{variable.name} is in '{units}', which is no known unit for it. {fix}")
    encoding = encoding_of(container, variable).converted(*change)
    if role in _ORDINARY and not encoding.admits(*_ORDINARY[role]):
        encoding = encoding._replace(valid=None)
        remarks.assumptions.append(
            f"The valid range of {variable.name} would cut off ordinary wind, and is ignored: it "
            "seems to be in packed units where the values are not, or the other way round."
        )
    if role != "direction":
        return encoding
    convention = settings.direction_convention or stated_convention(variable)
    if convention is None:
        remarks.assumptions.append(
            f"{variable.name} states no convention, and is taken as the direction that the wind "
            "comes from, clockwise from north. Otherwise set [source] direction_convention to "
            "'to' or 'mathematical'."
        )
    return encoding.converted(*_CONVENTIONS[convention or "from"])

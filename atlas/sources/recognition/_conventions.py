"""Units, the meaning of a direction, and which north it counts from."""

from dataclasses import dataclass, field

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._encoding import Encoding, encoding_of
from atlas.sources.recognition._mesh import StoredMesh
from atlas.sources.recognition._projection import is_rotated_pole
from atlas.sources.recognition._quantities import SPEEDS, stated_convention, stated_grid_relative
from atlas.sources.recognition._static import rotation_variables
from atlas.sources.recognition._units import conversion

# Factor and shift that give the direction that the wind comes from.
_CONVENTIONS = {"from": (1.0, 0.0), "to": (1.0, 180.0), "mathematical": (-1.0, 270.0)}
# What any true valid range holds. Directions may run from 0 or from -180.
_ORDINARY = {"u": (-20, 20), "v": (-20, 20), "speed": (5, 20), "direction": (30, 170)}


@dataclass
class Remarks:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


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


def is_grid_relative(
    container: Container,
    variable: Variable,
    role: str,
    stored: StoredMesh,
    settings: SourceSettings,
    remarks: Remarks,
) -> bool:
    """Whether the values must be turned to true north."""
    if role not in ("u", "v", "direction"):
        return False
    has_angles = rotation_variables(container) is not None
    if stored.is_aligned and not has_angles:
        return False
    stated = settings.grid_relative
    stated = stated_grid_relative(variable) if stated is None else stated
    can_turn = has_angles or stored.crs is not None or stored.mesh.kind == "curvilinear"
    if stated and not can_turn:
        raise InputError(
            f"{variable.name} follows the axes of a grid whose projection is not given, so it "
            "cannot be turned to true north. Keep the file's rotation fields or projection, or "
            "set [source] grid_relative = false if the wind is already turned."
        )
    if stated is not None or not can_turn or role == "direction":
        return bool(stated)
    # Converters drop GRIB's flag, which on a projected grid is nearly always set.
    is_from_grib = any(key.lower().startswith("grib") for key in variable.attrs)
    assumed = has_angles or is_from_grib or is_rotated_pole(stored.crs)
    remarks.assumptions.append(
        "The wind does not state which north it follows, and is taken to follow "
        f"{'the grid' if assumed else 'true north'}. "
        f"Set [source] grid_relative = {str(not assumed).lower()} if it does not."
    )
    return assumed

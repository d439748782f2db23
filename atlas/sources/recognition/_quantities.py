"""Tell what a variable holds, from its standard name, its name and its description."""

import re
from typing import NamedTuple

from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Variable
from atlas.sources.recognition._units import conversion

PAIRS = (("u", "v"), ("speed", "direction"))
WIND = (*PAIRS[0], *PAIRS[1])
SPEEDS = ("u", "v", "speed")
AIR = ("temperature", "pressure")
"""Without both of these, a source has no air."""
HUMIDITIES = (
    "vapour_pressure",
    "dew_point",
    "specific_humidity",
    "mixing_ratio",
    "relative_humidity",
)

SECOND_CHOICE = 2
"""The doubt from which a wind is not the file's main one."""

_LEVEL = r"(?:_?(?:at_?)?(\d+(?:[.p]\d+)?)_?(m|meters?|metres?|magl|hpa|mb)?(?:_?agl)?)?"
_DECORATION = r"^var_|_(mean|avg|gds\d_sfc)$"


def _component(letter: str, axis: str, way: str, other: str) -> tuple[str, str, str]:
    return (
        rf"(grid_)?{way}ward_wind|{axis}_wind",
        rf"{letter}(?:as?|wnd|_?wind|grd|met|_?component_of_wind\w*?)?|wind_?{letter}|"
        rf"{axis}_wind|{way}ward_wind|{other}_wind(?:_speed)?",
        rf"\b({letter}|{axis}|{way}ward|{other})\b.*\bwind\b|\bwind\b.*\b({letter}|{way}ward)\b",
    )


# Standard name, name and description.
_WIND_CLUES = {
    "u": _component("u", "x", "east", "zonal"),
    "v": _component("v", "y", "north", "meridional"),
    "speed": (
        r"wind_speed",
        r"ws|wsp|wspd|wspeed|wind_?spd|wind_?speed|speed|spd|ff|si|sfcwind",
        r"\bwind speed\b",
    ),
    "direction": (
        r"wind_(from_|to_)?direction",
        r"wd|wdir|wind_?(?:from_|to_)?dir(?:ection)?|direction|dir|dd",
        r"\bwind (from |to )?direction\b",
    ),
}
_NOT_WIND = re.compile(
    r"current|sea ?water|(water|ocean|tidal) (velocity|flow|speed)|momentum comp|\bice\b|\bwave|"
    r"swell|stokes|drift|gust|vertical(?!ly|.interp)|"
    r"stress(?!.equiv)|\bmax(imum)?\b|minimum|(?<!\d.)\bmin\b|error|uncertaint|\bbias(?!.(corr|adj))|\bstd|"
    r"\bsdd\b|\brms|deviation|variance|shear|tendency|flux|friction|storm|geostrophic|"
    r"divergence|curl|flag|\bcount\b|number of|anomal"
)
_CONVENTION = re.compile(
    r"(?<!not )(?:"
    r"(?P<from>wind from dir|from which|(com|blow)\w* from|\(from\)|meteorological)|"
    r"(?P<to>wind to dir|to(wards?)? which|(go|[bf]low)\w* to|\(to(wards?)?\)|oceanographic)|"
    r"(?P<mathematical>mathematical|(anti|counter).?clockwise from (due )?east))"
)
_SECOND_CHOICE = re.compile(r"neutral|\bmodel\b|background")
# Standard name, and the names that mean the near-surface value by themselves.
_AIR_CLUES = {
    "temperature": ("air_temperature", "t2m t2 tas 2t t_2m tmp2m temperature_2m 2m_temperature"),
    "pressure": ("surface_air_pressure", "sp ps psfc pressure_0m surface_pressure"),
    "vapour_pressure": ("water_vapor_partial_pressure_in_air", "vapour_pressure"),
    "dew_point": ("dew_point_temperature", "d2m 2d td2 td_2m t2mdew 2m_dewpoint_temperature"),
    "specific_humidity": ("specific_humidity", "huss qv2m sh2 2sh qv_2m"),
    "mixing_ratio": ("humidity_mixing_ratio", "q2"),
    "relative_humidity": ("relative_humidity", "hurs rh2 rh2m r2 2r relativehumidity_2m"),
}


class Key(NamedTuple):
    role: str
    height: float = 0.0
    """Metres above ground; 0 for near-surface air."""

    @property
    def is_wind(self) -> bool:
        return self.role in WIND


class Guess(NamedTuple):
    role: str
    doubt: int
    """Of rivals for a role and height, the least wins. Air that the job names has -1."""


def pair_of(role: str) -> tuple[str, str]:
    return next(pair for pair in PAIRS if role in pair)


def words_about(variable: Variable) -> str:
    words = (variable.text(key) for key in ("long_name", "description", "standard_name"))
    return " ".join(words).lower().replace("_", " ")


def _plain_name(variable: Variable) -> str:
    """In lower case, with a leading level moved to the end."""
    name = re.sub(_DECORATION, "", re.sub(r"[- ]", "_", variable.name.lower()))
    return re.sub(r"^(\d+m?)_?(.+)", r"\2_\1", re.sub(r"(?<=\dm)_?above_?ground", "", name))


def level_in_name(variable: Variable) -> tuple[float, str] | None:
    """The number in a name such as ``u100`` or ``WS_80m``, and the unit after it, if any."""
    name = _plain_name(variable)
    for _, pattern, _ in _WIND_CLUES.values():
        if (match := re.fullmatch(f"(?:{pattern}){_LEVEL}", name)) and match[1]:
            return float(match[1].replace("p", ".")), match[2] or ""
    match = re.search(r"(?<![\d.])(\d+(?:\.\d+)?)_?(m|hpa|mb)(?![a-z])", name)
    return (float(match[1]), match[2]) if match else None


def _wind_guess(variable: Variable) -> Guess | None:
    name, described = _plain_name(variable), words_about(variable)
    standard = re.sub(r"_at_\d+\w*$", "", variable.text("standard_name").lower())
    # ICON repeats a variable's own name where CF has none for it.
    if standard not in ("", "unknown", variable.name.lower()) and "wind" not in standard:
        return None
    words = f"{name.replace('_', ' ')} {described}"
    if _NOT_WIND.search(words) or re.search(r"time: *m(ax|in)", variable.text("cell_methods")):
        return None
    doubt = SECOND_CHOICE * bool(_SECOND_CHOICE.search(words))
    for clue, text in enumerate((standard, name)):
        for role, patterns in _WIND_CLUES.items():
            if re.fullmatch(f"(?:{patterns[clue]}){_LEVEL}", text):
                return Guess(role, doubt + (len(name) == 1 and "wind" not in described))
    roles = [
        role
        for role, patterns in _WIND_CLUES.items()
        if re.search(patterns[2], described) and conversion(role, variable.text("units"))
    ]
    # What is described by both components is made from them.
    roles = roles[2:] if roles[:2] == ["u", "v"] else roles
    return Guess(roles[0], doubt + 1) if roles else None


def _air_guess(variable: Variable) -> Guess | None:
    for role, (standard, names) in _AIR_CLUES.items():
        if conversion(role, variable.text("units")) is None:
            continue
        if variable.name.lower() in names.split():
            return Guess(role, 0)
        is_extreme = re.search(
            r"\b(max|min)", words_about(variable) + variable.text("cell_methods")
        )
        if variable.text("standard_name") == standard and not is_extreme:
            return Guess(role, 1)
    return None


def guess(variable: Variable, settings: SourceSettings) -> Guess | None:
    """The variable's role. Once the job names any wind variable, no other is taken for wind."""
    if variable.is_borrowed:
        return None
    for role in WIND:
        if variable.name in (getattr(settings, role) or ()):
            return Guess(role, 0)
    for role in AIR:
        if variable.name == getattr(settings, role):
            return Guess(role, -1)
    if variable.dtype.kind not in "iuf" or variable.dims == (variable.name,):
        return None
    return (None if settings.u or settings.speed else _wind_guess(variable)) or _air_guess(variable)


def stated_convention(variable: Variable) -> str | None:
    """What a direction means, if the variable says. A remark that follows may name the others."""
    if match := re.match(r"wind_(from|to)_direction", variable.text("standard_name")):
        return match[1]
    words = [variable.name.replace("_", " "), words_about(variable)]
    words += [variable.text(key) for key in ("units", "convention", "comment")]
    match = _CONVENTION.search(" ".join(words).lower())
    return match.lastgroup if match else None


def stated_grid_relative(variable: Variable, role: str) -> bool | None:
    words = f"{variable.name.lower().replace('_', ' ')} {words_about(variable)}"
    standard = variable.text("standard_name")
    if standard.startswith(("eastward_wind", "northward_wind")):
        return False
    if re.search(
        r"\b[xy][ -]wind|grid[ -](eastward|northward|relative)|relative to \w* ?grid", words
    ):
        return True
    if role == "direction":  # CF's names for it mean a bearing from true north.
        words += f" {variable.text('units').lower()} {'true' * standard.endswith('_direction')}"
    return False if re.search(r"eastward|northward|earth|true", words) else None

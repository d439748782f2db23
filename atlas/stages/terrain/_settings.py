"""The job's ``[terrain]`` table."""

import itertools
import os
import re
import unicodedata
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from atlas._settings import JobPath, OneOrMany, Section, record_path, resolve_path
from atlas.wind.flow._forest import TALLEST_TREE
from atlas.wind.flow._roughness import MAX_ROUGHNESS
from atlas.wind.flow._stability import STANDARD_FLUXES

MIN_HEIGHT, MAX_HEIGHT = 2.0, 500.0
MAX_HEIGHTS = 20
MAX_SECTORS = 72
MAX_MASTS = 50
BUILT_IN_TABLES = ("japan", "worldcover")


def _length_or_path(what: str, least: str, most: float) -> BeforeValidator:
    def check(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | os.PathLike):
            return resolve_path(value, info)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"must be a {what} in metres, or the path of a file")
        if not 0 <= value <= most:
            raise ValueError(f"must be from {least} to {most:g} m")
        return float(value)

    return BeforeValidator(check)


def _table_or_path(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.lower() in BUILT_IN_TABLES:
        return value.lower()
    return resolve_path(value, info)


def _record_if_path(value: Any, info: SerializationInfo) -> Any:
    is_path = isinstance(value, str) and value not in BUILT_IN_TABLES
    return record_path(value, info) if is_path else value


Height = Annotated[float, Field(ge=MIN_HEIGHT, le=MAX_HEIGHT)]
Heights = Annotated[tuple[Height, ...], OneOrMany, Field(min_length=1, max_length=MAX_HEIGHTS)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
_LengthOrPath = Annotated[float | str, PlainSerializer(_record_if_path)]
Roughness = Annotated[
    _LengthOrPath, _length_or_path("roughness length", "0 (water)", MAX_ROUGHNESS)
]
Canopy = Annotated[_LengthOrPath, _length_or_path("height", "0", TALLEST_TREE)]
Table = Annotated[str, BeforeValidator(_table_or_path), PlainSerializer(_record_if_path)]
Paths = Annotated[tuple[JobPath, ...], OneOrMany, Field(min_length=1)]


class FlowGrids(Section):
    """Another solver's flow at one height, as one grid for each sector."""

    height: Height = Field(description="Metres above ground.")
    sectors: int = Field(ge=1, le=MAX_SECTORS, description="How many sectors the grids cover.")
    speed_ratio: Paths = Field(description="A glob, or the grids in order, north first.")
    turning: Paths | None = Field(
        default=None, description="The same for turning, degrees clockwise."
    )


class Stability(Section):
    """Heat fluxes from the surface, in W/m2. With none at all, the air is neutral."""

    land_mean: float = Field(
        default=STANDARD_FLUXES.land_mean, ge=-200, le=200, description="Upward is positive."
    )
    land_rms: float = Field(
        default=STANDARD_FLUXES.land_rms, ge=0, le=400, description="Its variation."
    )
    sea_mean: float = Field(
        default=STANDARD_FLUXES.sea_mean, ge=-200, le=200, description="The same over water."
    )
    sea_rms: float = Field(
        default=STANDARD_FLUXES.sea_rms, ge=0, le=400, description="The same over water."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        named = {"standard": {}, "neutral": dict.fromkeys(cls.model_fields, 0.0)}
        if (name := str(given).strip().lower()) not in named:
            raise ValueError('must be "standard", "neutral" or a table of heat fluxes')
        return named[name]

    @model_serializer
    def described(self) -> Any:
        fluxes = dict(self)
        return "standard" if self == Stability() else fluxes if any(fluxes.values()) else "neutral"


class MastSettings(Section):
    """A measured climate that takes the atlas's place as the reference."""

    climate: JobPath = Field(
        description="A .tab, .mwt or .omwc from true north, or a generalised .lib or .gwc."
    )
    lat: Latitude | None = Field(default=None, description="Default: the position in the file.")
    lon: Longitude | None = Field(default=None, description="Default: the position in the file.")
    x: float | None = Field(default=None, description="In the DEM's coordinates, in place of lon.")
    y: float | None = Field(default=None, description="In the DEM's coordinates, in place of lat.")
    height: Height | None = Field(
        default=None, description="Metres. Default: the height in the file."
    )
    datum: Literal["tokyo", "wgs84"] = Field(
        default="tokyo", description="Of a .mwt file's position."
    )
    shear: float | None = Field(
        default=None, ge=0, le=1, description="Exponent over flat ground. Default: the log law."
    )
    model_cell_size: float | None = Field(
        default=None,
        ge=50,
        le=500_000,
        description="Metres, if the climate is a weather model's. Default: as the file says.",
    )

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        given = [name for name in ("lat", "lon", "x", "y") if getattr(self, name) is not None]
        if given not in ([], ["lat", "lon"], ["x", "y"]):
            raise ValueError("give the mast's position as lat and lon, or as x and y")
        return self


class GroundSettings(Section):
    """What ``[terrain]`` sets for every area, and an area may set for itself."""

    dem: JobPath | None = Field(
        default=None, description="Elevation: GeoTIFF, .vrt, .asc, .hgt, Surfer .grd or WAsP .map."
    )
    crs: str | None = Field(
        default=None, description='Of files that state none, such as "EPSG:32654".'
    )
    missing_elevation: float | None = Field(
        default=None,
        ge=-500,
        le=9000,
        description="Metres, for holes in the DEM: 0 if they are sea.",
    )
    roughness: Roughness | None = Field(
        default=None,
        description="Roughness length in metres, or a raster or .map of it. Default: 0.03.",
    )
    land_cover: JobPath | None = Field(
        default=None, description="A raster of classes, for roughness."
    )
    land_cover_table: Table | None = Field(
        default=None,
        description='"japan", "worldcover", or a file of class, roughness and any displacement.',
    )
    canopy_height: Canopy | None = Field(
        default=None, description="The height of the trees in metres, or a raster of it."
    )
    stability: Stability | None = Field(
        default=None,
        description='On the way to other heights: "standard", "neutral" or a table of heat fluxes.',
    )
    inflow_roughness: float | None = Field(
        default=None,
        gt=0,
        le=MAX_ROUGHNESS,
        description="Metres, of the flat ground upstream. Default: the area's geometric mean.",
    )
    coarse_roughness: Roughness | None = Field(
        default=None,
        description="What the weather model saw. Default: roughness averaged to the mesh.",
    )
    model: Literal["linear", "rans"] | None = Field(
        default=None,
        description='The flow model: "linear", the default, or "rans" on steep ground.',
    )
    flow: JobPath | None = Field(
        default=None, description="A NetCDF flow field, in place of the model."
    )
    flow_grids: Annotated[tuple[FlowGrids, ...], OneOrMany] | None = Field(
        default=None, description="Flow from WAsP or a CFD solver, as grids by height and sector."
    )
    sectors: int | None = Field(
        default=None,
        ge=4,
        le=MAX_SECTORS,
        description="Of the built-in flow. Default: the climate's.",
    )
    heights: Heights | None = Field(
        default=None, description="Metres above ground. Default: the atlas's."
    )
    cell_size: int | None = Field(
        default=None, ge=1, le=5000, description="Whole metres. Default: 50."
    )
    mast: Annotated[tuple[MastSettings, ...], OneOrMany] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_MASTS,
        description="A mast's climate as the reference, or a list of them.",
    )

    @field_serializer("mast", mode="wrap")
    def _lone_mast_as_a_table(self, masts: Any, write: Callable[[Any], Any]) -> Any:
        return write(masts)[0] if masts and len(masts) == 1 else write(masts)

    @model_validator(mode="after")
    def _no_rivals(self) -> Self:
        for first, second in _RIVALS:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"give {first} or {second}, not both")
        return self


_RIVALS = (
    ("roughness", "land_cover"),
    ("roughness", "land_cover_table"),
    *itertools.combinations(("model", "flow", "flow_grids"), 2),
)


class AreaSettings(GroundSettings):
    """One fine grid. With neither ``bounds`` nor a centre, it covers the whole DEM."""

    name: str = Field(description="Names the area's files: letters, digits, spaces, - and _.")
    bounds: tuple[float, float, float, float] | None = Field(
        default=None, description="West, south, east and north, in the DEM's coordinates."
    )
    lat: Latitude | None = Field(default=None, description="The centre, in place of bounds.")
    lon: Longitude | None = Field(default=None, description="The centre, in place of bounds.")
    size: Annotated[tuple[Annotated[float, Field(gt=0, le=2e6)], ...], OneOrMany] | None = Field(
        default=None, min_length=1, max_length=2, description="Metres across, or width and height."
    )

    @field_validator("name")
    @classmethod
    def _fit_for_a_file(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w -]*\w)?", name) or len(name.encode()) > 100:
            raise ValueError(
                "names files, so use letters and digits, with spaces, - or _ between them, "
                "and at most 100 bytes"
            )
        return name

    @model_validator(mode="after")
    def _one_extent(self) -> Self:
        keys = ("bounds", "lat", "lon", "size")
        given = [key for key in keys if getattr(self, key) is not None]
        if given not in ([], ["bounds"], ["lat", "lon", "size"]):
            raise ValueError("give bounds, or lat, lon and size, or neither for the whole DEM")
        box = self.bounds
        if box and not (box[0] < box[2] and box[1] < box[3]):
            raise ValueError("bounds must run west, south, east, north")
        return self


class TerrainSettings(GroundSettings):
    """Fine resource grids, from the atlas and the flow over the real terrain."""

    areas: Annotated[tuple[AreaSettings, ...], OneOrMany] = Field(
        default=(AreaSettings.model_construct(name="area"),),
        min_length=1,
        max_length=1000,
        description="Each is a [[terrain.areas]] table. Default: the whole DEM, named area.",
    )

    @model_validator(mode="after")
    def _complete_areas(self) -> Self:
        seen = set()
        for area in self.resolved_areas():
            spelling = area.name.casefold().replace(" ", "_")
            if spelling in seen:
                raise ValueError(f"two areas are named {area.name!r}; rename one")
            seen.add(spelling)
            if area.dem is None and area.flow is None:
                raise ValueError(f"area {area.name!r} has no elevation; give dem")
        return self

    def resolved_areas(self) -> list[AreaSettings]:
        """The areas, each with what it inherits from this table."""
        resolved = []
        for area in self.areas:
            own = {key for key in GroundSettings.model_fields if getattr(area, key) is not None}
            own |= {key for pair in _RIVALS if own.intersection(pair) for key in pair}
            inherited = {
                key: getattr(self, key) for key in GroundSettings.model_fields.keys() - own
            }
            resolved.append(area.model_copy(update=inherited))
        return resolved

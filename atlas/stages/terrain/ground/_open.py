"""Open the files that describe a place, and settle their CRS."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from atlas._errors import InputError
from atlas._inputs import digests_read
from atlas.formats._map_file import read_map_file, read_raster
from atlas.formats.gis._flow_file import FlowFile, read_flow_file
from atlas.formats.gis._raster import Raster, parse_crs
from atlas.formats.text._files import require_file
from atlas.formats.wasp._map import WaspMap
from atlas.stages.terrain._settings import GroundSettings
from atlas.stages.terrain.ground._flow_grids import check_flow_values, open_flow_grids
from atlas.stages.terrain.ground._maps import Ground, Map
from atlas.stages.terrain.ground._surface import centre_of
from atlas.stages.terrain.ground._values import (
    canopy_values,
    elevation_values,
    land_cover_values,
    roughness_or_water,
    roughness_values,
)
from atlas.store._format import digest_of
from atlas.wind.flow._forest import tree_displacement, tree_roughness
from atlas.wind.flow._roughness import DEFAULT_ROUGHNESS
from atlas.wind.geometry._crs import DEGREES, in_degrees, same_crs
from atlas.wind.geometry._frame import Frame

LOCAL = "local"
"""As a ``crs``: metres with no known place."""
NOT_OF_THE_GROUND = {"name", "bounds", "lat", "lon", "size", "heights", "cell_size", "mast"}
_PLAIN_FORMATS = (".asc", ".grd", ".map", ".nc")


def _placed(raster: Raster, fallback: str | None, is_given: bool) -> Raster:
    """The raster in the CRS that it states, else in the job's or that of the other files."""
    if raster.crs:
        return raster
    if not is_given and Path(raster.name).suffix.lower() not in _PLAIN_FORMATS:
        raise InputError(
            f"{raster.name} states no CRS, so its units and its place are unknown. Give crs "
            f'(--crs), such as "EPSG:32654", or "{LOCAL}" for plain metres.'
        )
    x, y = centre_of(raster)
    looks_like_degrees = abs(raster.transform.a) < 0.05 and abs(x) <= 360 and abs(y) <= 90
    if looks_like_degrees and not in_degrees(fallback):
        raise InputError(
            f'{raster.name} states no CRS, and seems to be in degrees. Give crs "{DEGREES}".'
        )
    return replace(raster, crs=fallback)


def _roughness_raster(path: str) -> Raster:
    found = read_map_file(path)
    return found.roughness() if isinstance(found, WaspMap) else found


def _open_flow(settings: GroundSettings) -> FlowFile | None:
    if settings.flow:
        require_file(settings.flow)
        flow = read_flow_file(settings.flow)
    elif settings.flow_grids:
        flow = open_flow_grids(settings.flow_grids)
    else:
        return None
    check_flow_values(flow)
    return flow


def _open_rasters(settings: GroundSettings, flow: FlowFile | None) -> dict[str, Raster]:
    """By the name of the setting, the one that decides the frame first."""
    rasters = {"flow": flow.layout} if flow else {}
    dem = read_map_file(settings.dem) if settings.dem else None
    if dem:
        rasters["dem"] = dem.elevation() if isinstance(dem, WaspMap) else dem
    elif flow and flow.has_elevation:
        rasters["dem"] = flow.layout
    elif flow is None:
        raise InputError("There is no terrain to go by. Give a DEM or a flow file.")
    if settings.land_cover:
        rasters["roughness"] = read_raster(settings.land_cover)
    elif isinstance(settings.roughness, str):
        rasters["roughness"] = _roughness_raster(settings.roughness)
    elif settings.roughness is None and isinstance(dem, WaspMap) and dem.changes and not flow:
        rasters["roughness"] = dem.roughness()
    if isinstance(settings.coarse_roughness, str):
        rasters["coarse_roughness"] = _roughness_raster(settings.coarse_roughness)
    if isinstance(settings.canopy_height, str) and not flow:
        rasters["canopy"] = read_raster(settings.canopy_height)
    return rasters


def _settle_crs(rasters: dict[str, Raster], setting: str | None) -> dict[str, Raster]:
    fallback = next((raster.crs for raster in rasters.values() if raster.crs), None)
    if setting is not None:
        fallback = None if setting.lower() == LOCAL else parse_crs(setting, "crs")
    placed = {key: _placed(r, fallback, setting is not None) for key, r in rasters.items()}
    for raster in placed.values():
        if not raster.crs and any(other.crs for other in placed.values()):
            raise InputError(f"{raster.name} states no CRS, and other files do. Give its crs.")
    return placed


def _crs_notes(
    stated: dict[str, Raster], placed: dict[str, Raster], given: str | None
) -> list[str]:
    from pyproj import CRS

    if given is not None:
        if all(r.crs for r in stated.values()) and given.lower() != LOCAL:
            base = next(iter(placed.values()))
            if not same_crs(base.crs, parse_crs(given, "crs")):
                return [f"{Path(base.name).name} states its own CRS, so crs = {given} is not used."]
        return []
    notes = {}
    for key, raster in placed.items():
        if not stated[key].crs:
            taken = CRS(raster.crs).name if raster.crs else "local metres, with y to the north"
            notes[raster.name] = f"{Path(raster.name).name} states no CRS, and is taken as {taken}."
    return list(notes.values())


def _value_notes(settings: GroundSettings, dem: Raster | None) -> Iterator[str]:
    from pyproj import CRS

    if settings.land_cover_table and not settings.land_cover:
        yield "land_cover_table is not used, since no land_cover is given."
    if settings.canopy_height and (settings.flow or settings.flow_grids):
        yield "canopy_height is not used, since an imported flow holds its own forest."
    if any(grids.turning is None for grids in settings.flow_grids or ()):
        yield "No turning grids are given, so the wind is taken to keep its direction."
    if dem and dem.crs and not dem.units and "foot" in CRS(dem.crs).axis_info[0].unit_name:
        yield f"{Path(dem.name).name} is mapped in feet, and its heights are taken as metres."


def _length(value: float | str | None) -> float | None:
    return float(roughness_or_water(value)) if isinstance(value, float) else None


def _open(settings: GroundSettings) -> Ground:
    flow = _open_flow(settings)
    stated = _open_rasters(settings, flow)
    rasters = _settle_crs(stated, settings.crs)
    base = next(iter(rasters.values()))
    frame = Frame.for_place(base.crs, *centre_of(base))
    if flow and not same_crs(frame.crs, base.crs):
        raise InputError(
            f"{base.name} is not in true projected metres, so its sectors have no one grid "
            "north. Export the flow in a projection such as UTM."
        )
    maps: dict[str, Map] = {}
    for key, raster in rasters.items():
        if key == "dem":
            maps[key] = Map(raster, elevation_values(raster, settings.missing_elevation))
        elif key == "roughness" and settings.land_cover:
            to_roughness, to_displacement = land_cover_values(raster, settings.land_cover_table)
            maps[key] = Map(raster, to_roughness)
            if to_displacement and settings.canopy_height is None and not flow:
                maps["displacement"] = Map(raster, to_displacement)
        elif key == "canopy":
            maps["displacement"] = Map(raster, canopy_values(raster, tree_displacement))
        elif key != "flow":
            maps[key] = Map(raster, roughness_values(raster))
    roughness = maps.get("roughness") or _length(settings.roughness) or DEFAULT_ROUGHNESS
    trees = settings.canopy_height if isinstance(settings.canopy_height, float) and not flow else 0
    if lift := float(tree_displacement(trees)):
        roughness = float(tree_roughness(trees))
    for found in maps.values():
        found.probe()
    return Ground(
        settings,
        frame,
        maps.get("dem"),
        roughness,
        maps.get("coarse_roughness") or _length(settings.coarse_roughness),
        rasters.get("canopy"),
        maps.get("displacement", lift),
        flow and flow._replace(layout=base),
        (*_crs_notes(stated, rasters, settings.crs), *_value_notes(settings, rasters.get("dem"))),
    )


def open_ground(settings: GroundSettings, *, digested: bool = False) -> Ground:
    """Check every file that the settings name, reading as little of it as will do."""
    if not digested and settings.model != "rans":
        return _open(settings)
    with digests_read() as files:
        ground = _open(settings)
    unused = {"stability"} | ({"model"} if settings.model in (None, "linear") else set())
    pathless = {"rewrite_path": lambda path: "a file"}
    given = settings.model_dump(mode="json", exclude=NOT_OF_THE_GROUND | unused, context=pathless)
    return replace(ground, digest=digest_of([given, files]))

"""A release's fine grids: ``terrain/<area>.zarr``, each a store like the atlas's own.

The mesh is projected, with square cells on whole metres. Every variable is on (height, ..., y, x),
even those of the ground. Attributes give ``area`` and ``cell_size``. Beside the variables below,
it has some of the atlas's.
"""

import unicodedata
from typing import TYPE_CHECKING, Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.store._location import Location
from atlas.store._open import TERRAIN_FOLDER, find_release, open_store
from atlas.store._variables import VARIABLES, Variable

if TYPE_CHECKING:
    import xarray as xr

_SUFFIX = ".zarr"


def _from_grid_north(units: str, what: str) -> Variable:
    return Variable(units, f"{what}, by sector from grid north", ("sector",))


TERRAIN_VARIABLES = {
    "speed_up": Variable("1", "mean speed over that of the upstream climate on flat ground"),
    "grid_sector_frequency": _from_grid_north("%", "share of all samples"),
    "grid_sector_mean_speed": _from_grid_north("m s-1", "mean speed with calms"),
    "grid_sector_energy_weibull_scale": _from_grid_north("m s-1", "Weibull scale, energy fit"),
    "grid_sector_energy_weibull_shape": _from_grid_north("1", "Weibull shape, energy fit"),
}
SECTOR_ENERGY_VARIABLES = {
    "grid_sector_aep_gross": _from_grid_north("MWh year-1", "share of the energy before losses"),
}
FLOW_VARIABLES = {
    "turbulence_intensity": Variable("%", "mean along-wind deviation over mean speed"),
    "inclination": Variable("degree", "upward angle of the wind, weighted by its energy"),
}
"""Only from a flow that gives them."""
GROUND_VARIABLES = {
    "elevation": Variable("m", "elevation of the ground", (), "surface_altitude"),
    "ruggedness_index": Variable("%", "share of the ground steeper than 0.3 within 3.5 km"),
}

ALL_VARIABLES = (
    VARIABLES | TERRAIN_VARIABLES | SECTOR_ENERGY_VARIABLES | FLOW_VARIABLES | GROUND_VARIABLES
)


def area_store(release: Location, area: str) -> Location:
    return release / TERRAIN_FOLDER / f"{area}{_SUFFIX}"


def area_names(release: Location) -> list[str]:
    """The areas in a release's folder, sorted; none if the job had no [terrain]."""
    names = (release / TERRAIN_FOLDER).names()
    return [name.removesuffix(_SUFFIX) for name in names if name.endswith(_SUFFIX)]


def open_area(release: Location, area: str, **options: Any) -> "xr.Dataset":
    """Pass ``chunks=None`` inside a task, to read without Dask."""
    return open_store(area_store(release, area), **options)


def open_terrain(
    output: AnyPath, area: str | None = None, *, release: str | int | None = None
) -> "xr.Dataset":
    """Open one of a release's fine terrain grids lazily.

    ``output`` and ``release`` are as for ``open_atlas``. ``area`` is a name from the job's
    ``[[terrain.areas]]``, and may be left out if there is only one.
    """
    folder = find_release(output, release).location
    names = area_names(folder)
    if not names:
        raise InputError(f"{output} has no terrain areas. Add [terrain] to the job, and build.")
    wanted = names[0] if area is None and len(names) == 1 else area
    if wanted is None or (wanted := unicodedata.normalize("NFC", wanted)) not in names:
        problem = "several terrain areas" if area is None else f"no terrain area {area!r}"
        raise InputError(f"{output} has {problem}. Name one of: {', '.join(names)}.")
    return open_area(folder, wanted)

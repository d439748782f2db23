"""What a folder lacks."""

from typing import NamedTuple

from atlas._errors import InputError
from atlas.stages.fetch._era5 import Condition, Order, orders
from atlas.stages.fetch._settings import ERA5_STEP, FetchSettings, State, today
from atlas.stages.fetch._tiles import DEM, LAND_COVER, MapTile, tiles_over
from atlas.wind.geometry._grid import Bounds, widened

_MAX_DEM_TILES = 200
_MAX_TERRAIN_LATITUDE = 80.0


class FetchPlan(NamedTuple):
    settings: FetchSettings
    conditions: dict[str, Condition]
    """Of every ERA5 file that is wanted, by name. One that is missing is unusable."""
    orders: list[Order]
    """Those that are due, as are the tiles."""
    tiles: list[MapTile]

    @property
    def preliminary(self) -> list[str]:
        return [name for name, condition in self.conditions.items() if condition == "preliminary"]


def map_bounds(settings: FetchSettings) -> Bounds:
    """The whole of ERA5's cells, whose roughness the terrain step takes out."""
    west, south, east, north = widened(settings.area, ERA5_STEP / 2)
    return max(west, -180), south, min(east, 180), north


def _tiles(settings: FetchSettings) -> list[MapTile]:
    bounds = map_bounds(settings)
    dem = tiles_over(DEM, bounds)
    if len(dem) > _MAX_DEM_TILES or max(-bounds[1], bounds[3]) > _MAX_TERRAIN_LATITUDE:
        raise InputError(
            f"The terrain may span {_MAX_DEM_TILES} square degrees, up to latitude "
            f"{_MAX_TERRAIN_LATITUDE:g}, and this box's spans {len(dem):,}. Give another --box, "
            "or pass --no-terrain."
        )
    return [*dem, *tiles_over(LAND_COVER, bounds)]


def plan_fetch(settings: FetchSettings, state: State) -> FetchPlan:
    folder, day = settings.folder, today()
    tiles, wanted = _tiles(settings) if settings.terrain else [], orders(settings, day)
    conditions = {order.name: order.condition_of((folder / order.name).url) for order in wanted}
    due = [
        order
        for order in wanted
        if conditions[order.name] == "unusable"
        or (conditions[order.name] == "preliminary" and order.may_be_final(day))
    ]
    missing = [t for t in tiles if t.name not in state.absent and not (folder / t.name).exists()]
    return FetchPlan(settings, conditions, due, missing)

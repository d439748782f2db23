"""The web map's data, and the catalogue that tells the page what there is."""

from typing import TYPE_CHECKING, Any

import numpy as np

from atlas._tasks import Runner
from atlas._version import __version__
from atlas.formats.text._files import ascii_line, one_line
from atlas.publish import _names as names
from atlas.publish._grids import Grid, box_round
from atlas.publish._layers import LAYERS
from atlas.publish._other_atlases import CATALOGUE, MAP_DATA
from atlas.publish._texts import caveat_pairs, period_text
from atlas.publish.webmap._overviews import Level, LevelTask, Overview, plan_overview, write_level
from atlas.publish.webmap._packing import MAP_FORMAT, write_script
from atlas.publish.webmap._tiles import SHOWN_VARIABLES, MapTile, write_tiles
from atlas.store._location import Location
from atlas.store._output import PRODUCT_INDEX
from atlas.store._variables import AXIS_ATTRS

if TYPE_CHECKING:
    from atlas.publish._settings import PublishSettings

_GRID_FORMATS = ("wrg", "rsf", "mrg", "prj")
_CORNER_ROUNDING = -2e-6, -2e-6, 2e-6, 2e-6

Json = dict[str, Any]


def _existing(paths: dict[str, str], published: set[str]) -> dict[str, str]:
    return {kind: path for kind, path in paths.items() if path in published}


def _downloads(grid: Grid, height: float, tiles: list[MapTile], published: set[str]) -> Json:
    layers, csv = [layer.variable for layer in grid.layers], None
    if grid.name is None:
        maps = {name: names.geotiff_file(name, height) for name in layers}
        files = {kind: names.grid_file(height, kind) for kind in _GRID_FORMATS}
        if tiles and (first := names.csv_file(height, tiles[0].tile)) in published:
            csv = first.rpartition("/")[0]
    else:
        maps = {name: names.terrain_geotiff_file(grid.name, name, height) for name in layers}
        files = {kind: names.terrain_grid_file(grid.name, height, kind) for kind in _GRID_FORMATS}
    return {"geotiff": _existing(maps, published), "files": _existing(files, published), "csv": csv}


def _level_entry(
    grid: Grid, index: int, level: Level, tiles: list[MapTile], published: set[str]
) -> Json:
    own = {number: tile for number, tile in enumerate(tiles) if index in tile.levels}
    return {
        "cells": level.cells,
        "windiest": {n: getattr(grid.mesh, n).flat[level.windiest] for n in ("lat", "lon")},
        "scales": {
            name: scale._asdict() | {"labels": scale.labels, "break_labels": scale.break_labels}
            for name, scale in level.scales.items()
        },
        "tiles": list(own),
        **_downloads(grid, grid.heights[index], list(own.values()), published),
    }


def _height_entry(height: float, manifest: Json) -> Json:
    """A terrain area's wind is as much extrapolated as the atlas's at that height."""
    origins = {level["height"]: level["origin"] for level in manifest["heights"]}
    origin = origins.get(height, "source")
    unpublished: Json = {"cells": 0, "scales": {}, "tiles": []}
    return {"height": height, "folder": names.height_name(height), "origin": origin, **unpublished}


def _grid_entry(grid: Grid, tiles: list[MapTile], overview: Overview | None) -> Json:
    dataset = grid.dataset
    return {
        "name": grid.name,
        "cell_size": dataset.attrs.get("cell_size"),
        "warnings": list(dataset.attrs.get("warnings", [])),
        "box": box_round([tile.box for tile in tiles]),
        "cell_metres": grid.cell_metres,
        "lone": grid.is_lone,
        "scattered": grid.is_scattered,
        "overview": overview and overview._asdict(),
        "axes": {
            name: dataset[name].values.tolist() for name in AXIS_ATTRS if name in dataset.dims
        },
        "variables": {
            name: {"units": dataset[name].attrs["units"], "dims": dataset[name].dims[1:-2]}
            for name in SHOWN_VARIABLES
            if name in dataset
        },
        "tiles": [
            {"name": tile.name, "box": np.add(box, _CORNER_ROUNDING).round(6).tolist()}
            for tile, box, _ in tiles
        ],
    }


def _region_entry(
    atlas: Grid, manifest: Json, settings: "PublishSettings", published: set[str]
) -> Json:
    whole = {"netcdf": names.NETCDF, "kmz": names.OVERVIEW_KMZ, "kml": names.TILED_KML}
    energy = manifest["energy"]
    return {
        "format": MAP_FORMAT,
        "version": __version__,
        "release": manifest["id"],
        "created": manifest["created"][:10],
        "title": one_line(settings.title),
        "ascii_title": ascii_line(settings.title) or "Wind atlas",
        "credit": settings.web.credit,
        "period": period_text(atlas.dataset["year"].values),
        "utc_offset_hours": atlas.dataset.attrs["utc_offset_hours"],
        "caveats": caveat_pairs(manifest),
        "energy": energy and {key: energy[key] for key in ("turbine", "loss_percent")},
        "layers": {
            name: {"label": [one.english, one.japanese], "unit": one.unit, "decimals": one.decimals}
            for name, one in LAYERS.items()
        },
        "files": _existing(whole, published) | {"index": PRODUCT_INDEX},
    }


def write_map_data(
    grids: list[Grid], manifest: Json, folder: Location, settings: "PublishSettings", runner: Runner
) -> Json:
    """Write the tiles, the overviews and the catalogue, and give that."""
    published, release = set(folder.files()), manifest["id"]
    places = {folder / MAP_DATA / str(number): grid for number, grid in enumerate(grids)}
    tiles = {place: found for place, found in write_tiles(places, release, runner).items() if found}
    entries: dict[Location, Json] = {}
    tasks = []
    for place, found in tiles.items():
        grid = places[place]
        overview = plan_overview(grid, box_round([tile.box for tile in found]), len(found))
        entries[place] = _grid_entry(grid, found, overview) | {
            "folder": place.name,
            "levels": [_height_entry(height, manifest) for height in grid.heights],
        }
        for index in grid.published:
            at = place / names.height_name(grid.heights[index])
            layers = grid.layers, settings.min_speed, overview
            tasks.append(LevelTask(grid.store, at, release, index, *layers))
    for task, level in runner.run("Web map layers", write_level, tasks):
        place = task.folder.parent
        entry = _level_entry(places[place], task.level, level, tiles[place], published)
        entries[place]["levels"][task.level] |= entry
    hub = (manifest["energy"] or {}).get("hub_height")
    for entry in entries.values():
        heights = [level["height"] for level in entry["levels"] if level["cells"]]
        entry["main_height"] = names.main_height(heights, settings.height, hub)
    catalogue = _region_entry(grids[0], manifest, settings, published)
    catalogue["grids"] = list(entries.values())
    write_script(folder / CATALOGUE, catalogue)
    return catalogue

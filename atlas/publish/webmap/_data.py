"""The web map's data, and the catalogue that tells the page what there is."""

import numpy as np

from atlas._tasks import Runner
from atlas._version import __version__
from atlas.formats.text._safe import ascii_line, one_line
from atlas.publish import _names as names
from atlas.publish._catalogue import Catalogue, DownloadsEntry, HeightEntry, StoreEntry
from atlas.publish._climates import compared_climates
from atlas.publish._geometry import Outlines, cell_metres
from atlas.publish._layers import LAYERS, layers_in
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore
from atlas.publish._texts import caveat_pairs, period_text
from atlas.publish.webmap._outlines import write_outlines
from atlas.publish.webmap._overviews import (
    LayersTask,
    LayerSummary,
    plan_overview,
    write_layers,
    write_relief,
)
from atlas.publish.webmap._packing import MAP_FORMAT, write_script
from atlas.publish.webmap._potential import write_potential
from atlas.publish.webmap._series import write_series
from atlas.publish.webmap._tiles import SHOWN_VARIABLES, MapTile, write_tiles
from atlas.store._location import Location
from atlas.store._manifest import Manifest
from atlas.store._output import PRODUCT_INDEX, Release
from atlas.store._variables import AXIS_ATTRS

_GRID_FORMATS = ("wrg", "rsf", "mrg", "prj")
_WHOLE_FILES = {"netcdf": names.NETCDF, "kmz": names.OVERVIEW_KMZ, "kml": names.TILED_KML}
# A mesh of no more tiles is always painted cell by cell.
_FEW_TILES = 9
_CORNER_ROUNDING = -2e-6, -2e-6, 2e-6, 2e-6


def _existing(paths: dict[str, str], published: set[str]) -> dict[str, str]:
    return {kind: path for kind, path in paths.items() if path in published}


class _StoreMap:
    """One store on the map. Its ``layers``, by level, are filled in as they are written."""

    def __init__(self, store: MappedStore, folder: Location, tiles: list[MapTile]) -> None:
        self.store, self._folder, self._tiles = store, folder, tiles
        edges = np.array([tile.box for tile in tiles])
        self._box = Outlines(edges[:, [1, 3]], edges[:, [0, 2]]).box()
        picture = plan_overview(store.mesh, self._box)
        self.overview = picture if len(tiles) > _FEW_TILES else None
        is_shaded = store.area and picture and write_relief(store, picture, folder / "relief.png")
        self._relief = picture.box if picture and is_shaded else None
        self.series_year: int | None = None
        self.layers: dict[int, LayerSummary] = {}

    def _downloads(self, height: float, tiles: list[int], published: set[str]) -> DownloadsEntry:
        area, csv = self.store.area, None
        layers = [layer.variable for layer in layers_in(self.store.dataset)]
        if area:
            maps = {name: names.terrain_geotiff_file(area, name, height) for name in layers}
            files = {kind: names.terrain_grid_file(area, height, kind) for kind in _GRID_FORMATS}
        else:
            maps = {name: names.geotiff_file(name, height) for name in layers}
            files = {kind: names.grid_file(height, kind) for kind in _GRID_FORMATS}
            if tiles and (first := names.csv_file(height, self._tiles[tiles[0]].tile)) in published:
                csv = first.rpartition("/")[0]
        maps, files = _existing(maps, published), _existing(files, published)
        return {"geotiff": maps, "files": files, "csv": csv}

    def _height_entry(self, level: int, manifest: Manifest, published: set[str]) -> HeightEntry:
        height, mesh = self.store.heights[level], self.store.mesh
        # A terrain area's wind is as much extrapolated as the atlas's at that height.
        origins = {summary["height"]: summary["origin"] for summary in manifest["heights"]}
        entry: HeightEntry = {
            "height": height,
            "folder": names.height_name(height),
            "origin": origins.get(height, "source"),
            "cells": 0,
            "scales": {},
            "tiles": [number for number, tile in enumerate(self._tiles) if level in tile.levels],
        }
        if level not in self.layers:
            return entry
        scales, entry["cells"], windiest = self.layers[level]
        entry["scales"] = {name: scale.entry for name, scale in scales.items()}
        entry["windiest"] = {"lat": mesh.lat.flat[windiest], "lon": mesh.lon.flat[windiest]}
        return {**entry, **self._downloads(height, entry["tiles"], published)}

    def entry(
        self, manifest: Manifest, wanted_height: float | None, published: set[str]
    ) -> StoreEntry:
        dataset, mesh, overview = self.store.dataset, self.store.mesh, self.overview
        levels = [
            self._height_entry(n, manifest, published) for n in range(len(self.store.heights))
        ]
        heights = [level["height"] for level in levels if level["cells"]]
        return {
            "name": self.store.area,
            "cell_size": dataset.attrs.get("cell_size"),
            "warnings": list(dataset.attrs.get("warnings", [])),
            "box": self._box,
            "cell_metres": cell_metres(mesh),
            "lone": mesh.is_scattered or mesh.shape == (1, 1),
            "scattered": mesh.is_scattered,
            "overview": {"box": overview.box, "shape": overview.shape} if overview else None,
            "relief": self._relief,
            "series_year": self.series_year,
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
                for tile, box, _ in self._tiles
            ],
            "folder": self._folder.name,
            "levels": levels,
            "main_height": names.main_height(heights, wanted_height, manifest["energy"]),
        }


def write_map_data(
    stores: list[MappedStore],
    of: Release,
    folder: Location,
    settings: PublishSettings,
    runner: Runner,
) -> tuple[Catalogue, list[str]]:
    """Write the tiles, the overviews and the catalogue, and give that with any warnings."""
    manifest, release, published = of.manifest, of.id, set(folder.files())
    energy, warnings = manifest["energy"], list[str]()
    places = {folder / names.MAP_DATA / str(number): store for number, store in enumerate(stores)}
    has_map = "map" in settings.products
    tiles = write_tiles(places, release, runner, has_map)
    maps = {place: _StoreMap(places[place], place, found) for place, found in tiles.items()}
    tasks = [
        LayersTask(map_.store.location, place, release, level, settings.min_speed, map_.overview)
        for place, map_ in maps.items()
        for level in map_.store.levels
    ]
    for task, layers in runner.run("Web map layers", write_layers, tasks):
        maps[task.folder].layers[task.level] = layers
    if settings.web.hourly and has_map:
        place, own = next(iter(maps.items()))
        own.series_year, warnings = write_series(own.store, of, place, runner)
    grids = [map_.entry(manifest, settings.height, published) for map_ in maps.values()]
    catalogue: Catalogue = {
        "format": MAP_FORMAT,
        "version": __version__,
        "release": release,
        "created": manifest["created"][:10],
        "title": one_line(settings.title),
        "ascii_title": ascii_line(settings.title) or "Wind atlas",
        "credit": settings.web.credit,
        "period": period_text(stores[0].dataset["year"].values) if of.has_atlas else "",
        "utc_offset_hours": stores[0].dataset.attrs["utc_offset_hours"],
        "caveats": caveat_pairs(manifest),
        "energy": energy
        and {
            "turbine": energy["turbine"],
            "loss_percent": energy["loss_percent"],
            "turbines": stores[0].dataset.attrs.get("turbine_names", []),
        },
        "uncertainty": of.budget._asdict(),
        "climates": compared_climates(of, stores),
        "potential": write_potential(of, folder, published, runner),
        "outlines": write_outlines([grid["box"] for grid in grids], folder, release),
        "layers": {
            name: {"label": (one.english, one.japanese), "unit": one.unit, "decimals": one.decimals}
            for name, one in LAYERS.items()
        },
        "files": _existing(_WHOLE_FILES, published) | {"index": PRODUCT_INDEX},
        "has_report": "report" in settings.products,
        "grids": grids,
    }
    write_script(folder / names.CATALOGUE, catalogue)
    return catalogue, warnings

"""The tiled KML: the document that lists every layer, and the tasks that make their tiles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atlas.formats.gis._kml import Document, html_text
from atlas.publish._climates import ComparedClimate
from atlas.publish._edition import Edition, Task
from atlas.publish._geometry import Box, border_outlines
from atlas.publish._layers import DIRECTION, LAYERS, scale_for
from atlas.publish._names import MANY_CELLS, POTENTIAL_FILES, TILED_KML, height_name
from atlas.publish._stores import MappedStore, finest_first
from atlas.publish.kml._cells import look_at
from atlas.publish.kml._climates import add_climates
from atlas.publish.kml._pyramid import ROOT_FILE, Pyramid, pyramid_tasks

_ATLAS_LAYERS: tuple[str, ...] = (
    *("mean_speed", "risk_std_percent", "interannual_std_percent"),
    *("highest_annual_mean", "lowest_annual_mean", "mean_speed_below_cut_out", "aep"),
)
_TERRAIN_LAYERS = ("mean_speed", "aep")


class _KmlMap(NamedTuple):
    label: str
    path: str
    pyramid: Pyramid
    tasks: list[Task]


def _maps(edition: Edition, store: MappedStore, number: int) -> Iterator[_KmlMap]:
    """One for each level that has values. A layer with none is left out."""
    names, label, prefix = _ATLAS_LAYERS, "Atlas", ""
    if store.area:
        # Areas are numbered, since viewers differ in how they follow links that are not ASCII.
        names, label, prefix = _TERRAIN_LAYERS, f"Terrain grid {store.area}", f"terrain{number}/"
    root = (edition.folder / TILED_KML).parent
    for level in store.levels:
        height = store.heights[level]
        fields = {name: store.array(name, level) for name in names if name in store}
        known = np.isfinite(fields["mean_speed"])
        if not known.any():
            continue
        found = {n: scale_for(LAYERS[n], values, edition.min_speed) for n, values in fields.items()}
        scales = {name: scale for name, scale in found.items() if scale}
        with_tables = tuple(scales) if "class_frequency" in store else ()
        if known.sum() > MANY_CELLS:
            with_tables = with_tables[:1]
        path = prefix + height_name(height)
        own = edition.for_store(store)._replace(folder=root / path)
        pyramid = Pyramid(own, level, height, scales, DIRECTION in store, with_tables)
        yield _KmlMap(f"{label} at {height:g} m", path, pyramid, pyramid_tasks(pyramid, known))


def _index(
    edition: Edition,
    maps: list[_KmlMap],
    first: _KmlMap,
    box: Box,
    climates: list[ComparedClimate],
    has_potential: bool,
) -> bytes:
    about = (
        f"Choose a layer, zoom in until cells appear, and click one. {first.pyramid.edition.notes}"
    )
    document = Document(edition.title, html_text(about))
    look_at(document, box)
    radio = document.style("radio", children="radioFolder")
    closed = document.style("closed", children="checkHideChildren")
    layers = document.folder("Layers", style=radio, opened=True)
    for map_ in maps:
        folder = layers.folder(map_.label, style=radio, visible=map_ is first, opened=map_ is first)
        for name in map_.pyramid.scales:
            shown = map_ is first and name == "mean_speed"
            file = f"{map_.path}/{name}/{ROOT_FILE}"
            folder.link(LAYERS[name].english, file, style=closed, visible=shown)
    if has_potential:
        layers.link("Potential by area", f"../{POTENTIAL_FILES['kmz']}", visible=False)
    directions = document.folder("Prevailing direction", style=radio, visible=False)
    for map_ in (map_ for map_ in maps if map_.pyramid.has_arrows):
        file = f"{map_.path}/{DIRECTION}/{ROOT_FILE}"
        directions.link(f"At {map_.pyramid.height:g} m", file, style=closed, visible=False)
    add_climates(document, climates, "../")
    return document.kml()


def start_tiled_kml(
    edition: Edition,
    stores: list[MappedStore],
    lead: tuple[MappedStore, int],
    climates: list[ComparedClimate],
    has_potential: bool,
) -> list[Task]:
    """Write the list of layers, and give the tasks that write all that it links to.

    It opens on the ``lead`` store and level.
    """
    numbers = {store: n for n, store in enumerate((one for one in stores if one.area), 1)}
    maps = {one: [*_maps(edition, one, numbers.get(one, 0))] for one in finest_first(stores)}
    first = next(map_ for map_ in maps[lead[0]] if map_.pyramid.level == lead[1])
    every = [map_ for own in maps.values() for map_ in own]
    box = border_outlines(lead[0].mesh).box()
    (edition.folder / TILED_KML).write_bytes(
        _index(edition, every, first, box, climates, has_potential)
    )
    return [task for map_ in every for task in map_.tasks]

"""A release in, its products out."""

from functools import partial
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._tasks import Runner
from atlas.publish._edition import Edition, Task
from atlas.publish._geometry import border_outlines, is_scattered
from atlas.publish._names import OVERVIEW_KMZ, TILED_KML, grid_file, main_height
from atlas.publish._pages import write_site
from atlas.publish._settings import PublishSettings
from atlas.publish.downloads._csv import csv_tasks
from atlas.publish.downloads._geotiffs import write_geotiffs
from atlas.publish.downloads._netcdf import write_netcdf
from atlas.publish.downloads._resource_grids import (
    GRID_NOTES,
    Energy,
    write_mascot_grid,
    write_wasp_grid,
    write_wasp_sites,
)
from atlas.publish.downloads._square_grid import MAX_REACH_DEGREES, SquareGrid, square_grid
from atlas.publish.downloads._terrain_grids import write_terrain_grids
from atlas.publish.kml._overview import write_overview
from atlas.publish.kml._tiled import start_tiled_kml
from atlas.store._location import Location
from atlas.store._output import Release

_POINT_NOTE = "Each point has the climate of the atlas's cell that holds it."
_TOO_WIDE = (
    f"The atlas reaches more than {MAX_REACH_DEGREES:g} degrees from its centre, too far for "
    "square cells in metres, so there is no .wrg, .rsf or .mrg. A smaller [region] gives them."
)


def _perform(task: Task) -> None:
    task()


def _grid_tasks(
    edition: Edition, mesh: Mesh, grid: SquareGrid, level: int, energy: Energy
) -> list[Task]:
    if is_scattered(mesh) and mesh.lat.size > 1:
        return [partial(write_wasp_sites, edition, level, grid)]
    return [
        partial(write_mascot_grid, edition, level, grid, energy),
        partial(write_wasp_grid, edition, level, grid),
    ]


def write_kml_and_downloads(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> dict[str, Any]:
    """All in one run, with the longest tasks first."""
    edition, energy = Edition.of(release, folder, settings), release.manifest["energy"]
    results = edition.open()
    mesh, heights = results.mesh, results.heights
    masks = {n: np.isfinite(results.array("mean_speed", n)) for n in settings.levels(heights)}
    known = {level: mask for level, mask in masks.items() if mask.any()}
    if not known:
        raise InputError("[publish] heights: no cell has values at any of them. Choose others.")
    hub = energy and energy["hub_height"]
    first = heights.index(main_height([heights[level] for level in known], settings.height, hub))
    grid = square_grid(mesh)

    tasks: list[Task] = [partial(write_netcdf, edition)]
    for level in known:
        tasks += _grid_tasks(edition, mesh, grid, level, energy) if grid else []
        tasks.append(partial(write_geotiffs, edition, level))
    tasks.append(partial(write_overview, edition, first))
    tasks += start_tiled_kml(
        edition, release.location, list(known), first, border_outlines(mesh).box()
    )
    tasks += [task for level, mask in known.items() for task in csv_tasks(edition, level, mask)]
    for _ in runner.run("KML and downloads", _perform, tasks):
        pass

    if grid:  # The grids' formats have no place for words.
        notes = (folder / grid_file(heights[first], "prj")).parent / "README.txt"
        notes.write_bytes(f"{edition.notes}\n\n{_POINT_NOTE}\n{GRID_NOTES}".encode())
    return {
        "open": {"Google Earth Pro": TILED_KML, "Google Earth on the web": OVERVIEW_KMZ},
        "warnings": [] if grid else [_TOO_WIDE],
    }


def write_products(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> dict[str, Any]:
    """Gives ``open``, the files to look at first by label, and ``warnings``."""
    files = write_kml_and_downloads(release, folder, settings, runner)
    write_terrain_grids(release.location, folder, runner)
    site = write_site(release, folder, settings, runner)
    return {"open": site["open"] | files["open"], "warnings": files["warnings"] + site["warnings"]}

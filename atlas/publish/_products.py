"""A release in, its products out."""

from functools import partial

import numpy as np

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas.publish._climates import compared_climates, copy_climates
from atlas.publish._edition import Edition, Task
from atlas.publish._names import MAP_PAGE, OVERVIEW_KMZ, POTENTIAL_FILES, REPORT_PAGE, TILED_KML
from atlas.publish._other_atlases import add_other_atlases
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore, finest_first, open_stores
from atlas.publish.downloads._csv import csv_tasks
from atlas.publish.downloads._geotiffs import write_geotiffs
from atlas.publish.downloads._netcdf import write_netcdf
from atlas.publish.downloads._potential import write_potential_files
from atlas.publish.downloads._resource_grids import start_resource_grids
from atlas.publish.downloads._square_grid import TOO_WIDE, square_grid
from atlas.publish.downloads._terrain_grids import write_terrain_grids
from atlas.publish.kml._overview import overview_task
from atlas.publish.kml._potential import write_potential_kmz
from atlas.publish.kml._tiled import start_tiled_kml
from atlas.publish.report._page import write_report
from atlas.publish.webmap._data import write_map_data
from atlas.publish.webmap._page import write_map_page
from atlas.store._location import Location
from atlas.store._manifest import EnergySummary, Products
from atlas.store._output import Release

_FIRST_TO_OPEN = {
    "map": MAP_PAGE,
    "report": REPORT_PAGE,
    "Google Earth Pro": TILED_KML,
    "Google Earth on the web": OVERVIEW_KMZ,
}


def _perform(task: Task) -> None:
    task()


def _atlas_downloads(
    edition: Edition, atlas: MappedStore, energy: EnergySummary | None
) -> tuple[list[Task], list[str]]:
    known = {level: np.isfinite(atlas.array("mean_speed", level)) for level in atlas.filled_levels}
    if not known:
        raise InputError("[publish] heights: no cell has values at any of them. Choose others.")
    grid = square_grid(atlas.mesh)
    tasks: list[Task] = [
        partial(write_netcdf, edition),
        *(start_resource_grids(edition, atlas.mesh, known, grid, energy) if grid else []),
        *(partial(write_geotiffs, edition, level) for level in known),
        *csv_tasks(edition, known),
    ]
    return tasks, [] if grid else [TOO_WIDE]


def write_kml_and_downloads(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> list[str]:
    """All in one run, with the longest tasks first. Gives warnings."""
    edition, energy = Edition.of(release, folder, settings), release.manifest["energy"]
    stores = open_stores(release.location, settings)
    tasks, warnings = (
        _atlas_downloads(edition, stores[0], energy) if release.has_atlas else ([], [])
    )
    climates = compared_climates(release, stores)
    copy_climates(climates, release.location, folder)
    shown = [(store, store.main_level(energy)) for store in finest_first(stores)]
    tasks.insert(1, overview_task(edition, shown, climates))
    if study := release.manifest.get("potential"):
        own = edition._replace(caveats=(*edition.caveats, *study["warnings"]))
        tasks += [
            partial(f, own, release.location) for f in (write_potential_kmz, write_potential_files)
        ]
    tasks += start_tiled_kml(edition, stores, shown[0], climates, bool(study))
    for _ in runner.run("KML and downloads", _perform, tasks):
        pass
    return warnings


def write_pages(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> list[str]:
    """The web map, which links to the downloads in ``folder``, and the report. Gives warnings."""
    stores = open_stores(release.location, settings)
    catalogue, warnings = write_map_data(stores, release, folder, settings, runner)
    others, lost = add_other_atlases(settings.web.other_atlases, folder)
    write_map_page(release.id, others, folder, settings)
    return warnings + lost + write_report(stores, catalogue, release, folder, settings, runner)


def write_products(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> Products:
    warnings = write_kml_and_downloads(release, folder, settings, runner)
    write_terrain_grids(release.location, folder, runner)
    warnings += write_pages(release, folder, settings, runner)
    study = (
        {"potential by area": POTENTIAL_FILES["areas"]} if "potential" in release.manifest else {}
    )
    return {"open": _FIRST_TO_OPEN | study, "warnings": warnings}

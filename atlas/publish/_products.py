"""A release in, its products out."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas.publish._climates import compared_climates, copy_climates
from atlas.publish._edition import Edition, Task, Work
from atlas.publish._names import (
    MANY_CELLS,
    MAP_DATA,
    MAP_PAGE,
    OVERVIEW_KMZ,
    POTENTIAL_FILES,
    REPORT_PAGE,
    TILED_KML,
)
from atlas.publish._other_atlases import add_other_atlases
from atlas.publish._settings import Product, PublishSettings
from atlas.publish._stores import MappedStore, finest_first, open_stores
from atlas.publish.downloads._csv import csv_tasks
from atlas.publish.downloads._geotiffs import write_geotiffs
from atlas.publish.downloads._netcdf import netcdf_work
from atlas.publish.downloads._potential import write_potential_files
from atlas.publish.downloads._resource_grids import resource_grid_work
from atlas.publish.downloads._square_grid import TOO_WIDE, square_grid
from atlas.publish.downloads._terrain_grids import (
    terrain_geotiff_work,
    terrain_grid_work,
    write_terrain_notes,
)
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
    "potential by area": POTENTIAL_FILES["areas"],
}


def _perform(task: Task) -> None:
    task()


def _atlas_downloads(
    edition: Edition, atlas: MappedStore, wanted: Collection[Product], energy: EnergySummary | None
) -> tuple[list[Work], list[str]]:
    known = {level: np.isfinite(atlas.array("mean_speed", level)) for level in atlas.filled_levels}
    if not known:
        raise InputError("[publish] heights: no cell has values at any of them. Choose others.")
    work, warnings = [], []
    if "geotiff" in wanted:
        work.append(Work([partial(write_geotiffs, edition, level) for level in known]))
    if "grids" in wanted and (grid := square_grid(atlas.mesh)):
        work += resource_grid_work(edition, atlas, grid, energy)
    elif "grids" in wanted:
        warnings.append(TOO_WIDE)
    if "netcdf" in wanted:
        work.append(netcdf_work(edition, atlas, max(map(np.sum, known.values())) > MANY_CELLS))
    if "csv" in wanted:
        work.append(Work(csv_tasks(edition, known)))
    return work, warnings


def _area_downloads(
    edition: Edition, area: MappedStore, wanted: Collection[Product]
) -> Iterator[Work]:
    if "geotiff" in wanted or "grids" in wanted:
        write_terrain_notes(edition, area)
    if "geotiff" in wanted:
        yield terrain_geotiff_work(edition, area)
    if "grids" in wanted:
        yield from terrain_grid_work(edition, area)


def write_kml_and_downloads(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> list[str]:
    """Gives warnings."""
    edition, energy = Edition.of(release, folder, settings), release.manifest["energy"]
    stores, wanted = open_stores(release.location, settings), settings.products
    work, warnings = (
        _atlas_downloads(edition, stores[0], wanted, energy) if release.has_atlas else ([], [])
    )
    for area in stores[release.has_atlas :]:
        work += _area_downloads(edition, area, wanted)
    climates = compared_climates(release, stores)
    copy_climates(climates, release.location, folder)
    if study := release.manifest.get("potential"):
        own = edition._replace(caveats=(*edition.caveats, *study["warnings"]))
        writers = [write_potential_files] + [write_potential_kmz] * ("kml" in wanted)
        work.insert(0, Work([partial(write, own, release.location) for write in writers]))
    if "kml" in wanted:
        shown = [(store, store.main_level(energy)) for store in finest_first(stores)]
        work.insert(0, Work([overview_task(edition, shown, climates)]))
        work.append(Work(start_tiled_kml(edition, stores, shown[0], climates, bool(study))))
    parts = [task for one in work if one.joins for task in one.tasks]
    # A join is one long task that mostly waits for the disk, so the others run beside it.
    rest = [task for one in work for task in one.joins]
    rest += [task for one in work if not one.joins for task in one.tasks]
    for label, tasks in (("Parts of large files", parts), ("KML and downloads", rest)):
        for _ in runner.run(label, _perform, tasks):
            pass
    edition.parts.remove()
    return warnings


def write_pages(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> list[str]:
    """The web map, which links to the downloads in ``folder``, and the report. Gives warnings."""
    if not {"map", "report"} & set(settings.products):
        return []
    stores = open_stores(release.location, settings)
    catalogue, warnings = write_map_data(stores, release, folder, settings, runner)
    if "map" in settings.products:
        others, lost = add_other_atlases(settings.web.other_atlases, folder)
        write_map_page(release.id, others, folder, settings)
        warnings += lost
    else:
        # The report takes the catalogue and the scales, and draws its own maps.
        (folder / MAP_DATA).parent.remove()
    if "report" in settings.products:
        warnings += write_report(stores, catalogue, release, folder, settings, runner)
    return warnings


def write_products(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> Products:
    warnings = write_kml_and_downloads(release, folder, settings, runner)
    warnings += write_pages(release, folder, settings, runner)
    made = {label: name for label, name in _FIRST_TO_OPEN.items() if (folder / name).exists()}
    return {"open": made, "warnings": warnings}

"""What a visitor sees of a release: the web map and the report."""

from typing import TYPE_CHECKING, Any

from atlas._tasks import Runner
from atlas.publish._grids import open_grids
from atlas.publish._other_atlases import MAP_PAGE, REPORT_PAGE, add_regions
from atlas.publish.report._page import write_report
from atlas.publish.webmap._data import write_map_data
from atlas.publish.webmap._page import write_map_page
from atlas.store._location import Location
from atlas.store._output import Release

if TYPE_CHECKING:
    from atlas.publish._settings import PublishSettings


def write_site(
    release: Release, folder: Location, settings: "PublishSettings", runner: Runner
) -> dict[str, Any]:
    """Gives ``open`` and ``warnings``. The map links to the downloads that ``folder`` holds."""
    grids = open_grids(release.location, settings)
    catalogue = write_map_data(grids, release.manifest, folder, settings, runner)
    regions, warnings = add_regions(settings.web.other_atlases, folder)
    write_map_page(release.id, regions, folder, settings)
    warnings += write_report(grids, catalogue, release.manifest, folder, settings, runner)
    return {"open": {"map": MAP_PAGE, "report": REPORT_PAGE}, "warnings": warnings}

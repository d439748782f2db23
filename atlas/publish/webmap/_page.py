"""The web map's page, with its scripts and styles."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import xxhash

from atlas.publish._other_atlases import MAP_PAGE
from atlas.publish._texts import WEB_FILES, render, texts
from atlas.store._location import Location

if TYPE_CHECKING:
    from atlas.publish._settings import PublishSettings

# Each uses those before it.
_SCRIPTS = (
    *("dom.js", "place.js", "words.js", "data.js", "cells.js"),
    *("paint.js", "graticule.js", "view.js"),
    *("charts.js", "figures.js", "downloads.js", "panel.js"),
    *("address.js", "controls.js", "app.js"),
)


def write_map_page(
    release: str, regions: list[dict[str, Any]], folder: Location, settings: "PublishSettings"
) -> None:
    """``regions`` are the other atlases on the map, from ``add_regions``."""
    from xstatic.pkg import leaflet

    files = {name: (WEB_FILES / "map" / name).read_bytes() for name in (*_SCRIPTS, "style.css")}
    # In each address, so that no cache mixes the files of two publications.
    version = f"{release}-{xxhash.xxh32_hexdigest(b''.join(files.values()))}"
    files |= {n: Path(leaflet.BASE_DIR, n).read_bytes() for n in ("leaflet.js", "leaflet.css")}
    for name, content in files.items():
        (folder / "map" / name).write_bytes(content)
    site = {
        "version": version,
        "language": settings.web.language,
        "background": settings.web.background,
        "regions": [{"base": "", "copied": False}, *regions],
        "texts": texts(),
    }
    page = render(
        "map/index.html", title=settings.title, version=version, scripts=_SCRIPTS, site=site
    )
    (folder / MAP_PAGE).write_bytes(page)

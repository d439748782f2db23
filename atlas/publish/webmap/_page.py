"""The web map's page, with its scripts and styles."""

from pathlib import Path

import xxhash

from atlas.publish._names import MAP_PAGE
from atlas.publish._other_atlases import AtlasLink
from atlas.publish._settings import PublishSettings
from atlas.publish._texts import WEB_FILES, page_texts, render
from atlas.store._location import Location

# Each uses those before it.
_SCRIPTS = (
    *("dom.js", "place.js", "words.js", "data.js", "cells.js"),
    *("paint.js", "graticule.js", "ground.js", "view.js"),
    *("charts.js", "figures.js", "downloads.js", "climates.js", "potential.js", "panel.js"),
    *("address.js", "controls.js", "app.js"),
)


def write_map_page(
    release: str, others: list[AtlasLink], folder: Location, settings: PublishSettings
) -> None:
    from xstatic.pkg import leaflet

    files = {name: (WEB_FILES / "map" / name).read_bytes() for name in (*_SCRIPTS, "style.css")}
    # In each address, so that no cache mixes the files of two publications.
    version = f"{release}-{xxhash.xxh32_hexdigest(b''.join(files.values()))}"
    files |= {n: Path(leaflet.BASE_DIR, n).read_bytes() for n in ("leaflet.js", "leaflet.css")}
    for name, content in files.items():
        (folder / "map" / name).write_bytes(content)
    setup = {
        "version": version,
        "language": settings.web.language,
        "background": settings.web.background,
        "regions": [{"base": "", "copied": False}, *others],
        "texts": page_texts(),
    }
    page = render(
        "map/index.html",
        title=settings.title,
        has_report="report" in settings.products,
        version=version,
        scripts=_SCRIPTS,
        setup=setup,
    )
    (folder / MAP_PAGE).write_bytes(page)

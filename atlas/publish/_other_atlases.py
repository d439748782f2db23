"""Other atlases on the web map: linked if they are on the web, else copied in."""

import re
from typing import TypedDict

from atlas._errors import InputError
from atlas.publish._names import CATALOGUE, MAP_DATA, REPORT_PAGE
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._open import find_release
from atlas.store._output import Release


class AtlasLink(TypedDict):
    base: str
    """The address of an atlas's products."""
    copied: bool


def is_web_address(place: str) -> bool:
    return place.lower().startswith(("http://", "https://"))


def lack_of_map(release: Release, file: str, arguments: object) -> str | None:
    """Why a release lacks a ``file`` of the map, and what to do."""
    if release.is_published and (release.products / file).exists():
        return None
    if "map" not in release.manifest["job"]["publish"].get("products", ["map"]):
        return 'has no map. Add "map" to [publish] products in its job file, and build again.'
    return f"has no map yet. Run: windatlas publish {arguments}"


def published_release(place: str) -> Release:
    try:
        release = find_release(place)
    except InputError as error:
        raise InputError(f"[publish.web] other_atlases: {error}") from None
    if fault := lack_of_map(release, CATALOGUE, place):
        raise InputError(f"[publish.web] other_atlases: {place} {fault}")
    return release


def content_digest(place: str) -> str:
    """Not the release's ID: two atlases that list each other would make releases for ever."""
    manifest = published_release(place).manifest
    return digest_of([manifest["files"], manifest["job"]["publish"], manifest.get("inputs")])


def _copy(products: Location, target: Location) -> None:
    # Here and not in tasks: only the job's own output need be visible to the workers.
    data = [f"{MAP_DATA}/{name}" for name in (products / MAP_DATA).files()]
    for name in data + [REPORT_PAGE] * (products / REPORT_PAGE).exists():
        (target / name).write_bytes((products / name).read_bytes())


def add_other_atlases(places: list[str], folder: Location) -> tuple[list[AtlasLink], list[str]]:
    """Where the page finds each one's products, and warnings of those that are gone."""
    links: list[AtlasLink] = []
    warnings = []
    for number, place in enumerate(places, 1):
        if is_web_address(place):
            base = re.sub(r"/*(/index\.html)?(#.*)?$", "", place)
            links.append({"base": f"{base}/", "copied": False})
            continue
        try:
            products = published_release(place).products
        except InputError as error:
            warnings.append(f"The map leaves out a region. {error}")
        else:
            _copy(products, folder / f"map/regions/{number}")
            links.append({"base": f"map/regions/{number}/", "copied": True})
    return links, warnings

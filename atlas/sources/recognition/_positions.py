"""The positions of an unstructured grid's cells, which come in a file of their own."""

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from atlas._errors import InputError
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._files import SourceFile, find_files, members
from atlas.sources.containers._open import open_container
from atlas.sources.recognition._coordinates import Axis, Coordinates, list_of_positions

_LIKELY = re.compile(r"grid|clat|clon|const|invariant|static|extpar", re.I)
_MOST_FILES_TRIED = 50


class _Offer(NamedTuple):
    file: SourceFile
    identifier: str
    axis: Axis


def _identifier(container: Container) -> str:
    """ICON's, of its horizontal grid; empty if there is none."""
    return str(container.attrs.get("uuidOfHGrid", "")).replace("-", "").lower().lstrip("0")


class GridFiles:
    """Searches the source's other files, once for each size of grid."""

    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._found: dict[tuple[int, str], dict[str, _Offer]] = {}
        self.used: set[SourceFile] = set()

    def _files(self) -> Iterator[SourceFile]:
        files = find_files(self._settings.path, leave_out=self._settings.cube)
        files.sort(key=lambda file: not _LIKELY.search(file.url.rsplit("/", 1)[-1]))
        return (member for file in files[:_MOST_FILES_TRIED] for member in members(file))

    def _search(self, cells: int, identifier: str) -> dict[str, _Offer]:
        found: dict[str, _Offer] = {}
        for file in self._files():
            with contextlib.suppress(InputError), open_container(file) as container:
                for role in {"latitude", "longitude"} - set(found):
                    if axis := list_of_positions(container, role, cells):
                        offer = _Offer(file, _identifier(container), axis)
                        if offer.identifier in ("", identifier) or not identifier:
                            found[role] = offer
            if len(found) == 2:
                break
        return found

    def placed(self, container: Container, wind: Variable, found: Coordinates) -> Coordinates:
        """With the positions, if the wind lies on a list of cells and has none of its own."""
        dim, identifier = wind.dims[-1], _identifier(container)
        is_list = "uuidOfHGrid" in container.attrs or re.fullmatch(r"n?cells?|values", dim, re.I)
        if found.latitude or found.longitude or not is_list:
            return found
        if (key := (wind.sizes[dim], identifier)) not in self._found:
            self._found[key] = self._search(*key)
        if len(offers := self._found[key]) < 2:
            raise InputError(
                f"{wind.name} is on an unstructured grid of {key[0]:,} cells, whose positions come "
                "in a separate file: the model's grid file, or its CLAT and CLON in GRIB. Add that "
                "of this very grid to the source's path, with 'grid' in its name if there are many."
            )
        self.used |= {offer.file for offer in offers.values()}
        latitude, longitude = (
            offers[r].axis._replace(dims=(dim,)) for r in ("latitude", "longitude")
        )
        return found._replace(latitude=latitude, longitude=longitude, y=None, x=None)

"""Receipts say which files a finished tile wrote, so that a later attempt can keep them."""

import contextlib
from collections.abc import Iterable
from typing import Any, TypedDict

from atlas._errors import AtlasError
from atlas._mesh import Tile
from atlas.store._location import Location


class Receipt(TypedDict):
    files: dict[str, int]
    """What ``ResultStore.write`` gave: the size of each file, by name."""


def receipt_file(folder: Location, tile: Tile) -> Location:
    return folder / f"{tile.name}.json"


def _is_honoured(receipt: Receipt, sizes: dict[str, int]) -> bool:
    return receipt["files"].items() <= sizes.items()


def kept_receipts(tiles: Iterable[Tile], folder: Location, store: Location) -> dict[Tile, Any]:
    """The receipts in ``folder`` whose files are all in ``store``."""
    names, sizes, receipts = set(folder.names()), store.files(), {}
    for tile in tiles:
        if (file := receipt_file(folder, tile)).name in names:
            with contextlib.suppress(ValueError):
                if _is_honoured(receipt := file.read_json(), sizes):
                    receipts[tile] = receipt
    return receipts


def require_written(receipts: Iterable[Receipt], store: Location) -> None:
    """A chunk that is not there would read as NaN, with no error."""
    sizes = store.files()
    if not all(_is_honoured(receipt, sizes) for receipt in receipts):
        raise AtlasError(
            f"{store}: files that the workers wrote are not here. "
            "Check that every worker sees the same storage, then run the build again."
        )

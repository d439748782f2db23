"""What every product's task is given, and how it reads the release."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas._words import year_ranges
from atlas.formats._text import one_line
from atlas.publish._resample import OUTSIDE
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE, open_cube
from atlas.store._output import Release

if TYPE_CHECKING:
    import xarray as xr

Task = Callable[[], None]
Fields = dict[str, np.ndarray]

BLOCK_SIDE = 128
"""So many cells square are read at once: about 50 MB of the largest variable."""


class Edition(NamedTuple):
    """A store of results, the folder for its products, and the words that go on them."""

    store: Location
    folder: Location
    title: str
    period: str
    caveats: tuple[str, ...]
    min_speed: float

    @classmethod
    def of(cls, release: Release, folder: Location, settings: PublishSettings) -> "Edition":
        manifest = release.manifest
        years = (manifest["reference"] or {}).get("years") or manifest["years"]["used"]
        return cls(
            release.location / ATLAS_STORE,
            folder,
            one_line(settings.title),
            year_ranges(years),
            tuple(manifest["caveats"].values()),
            settings.min_speed,
        )

    @property
    def notes(self) -> str:
        return " ".join([f"{self.title}, {self.period}.", *self.caveats])

    def open(self) -> "xr.Dataset":
        return open_cube(self.store, chunks=None)


def read_tile(dataset: "xr.Dataset", names: Iterable[str], level: int, tile: Tile) -> Fields:
    """Those of the variables that the store has, at one height, on (y, x, own dimensions)."""
    rows, columns = tile.slices
    return {
        name: np.moveaxis(
            dataset.variables[name][level, ..., rows, columns].values, (-2, -1), (0, 1)
        )
        for name in names
        if name in dataset.variables
    }


def read_map(dataset: "xr.Dataset", name: str, level: int) -> np.ndarray:
    """A variable with no dimension of its own, whole, on (y, x)."""
    return dataset.variables[name][level].values


def pick(fields: Fields, which: Any) -> Fields:
    return {name: values[which] for name, values in fields.items()}


def read_cells(
    dataset: "xr.Dataset",
    names: Iterable[str],
    level: int,
    cells: np.ndarray,
    reduce: Callable[[Fields], Fields] = dict,
) -> Fields:
    """The variables at a list of flat cell numbers, cells first; NaN for ``OUTSIDE``.

    They are read a block at a time, and ``reduce`` may turn each block's into something smaller.
    """
    rows, columns = np.divmod(
        np.where(cells == OUTSIDE, max(cells.max(), 0), cells), dataset.sizes["x"]
    )
    blocks = rows // BLOCK_SIDE * dataset.sizes["x"] + columns // BLOCK_SIDE
    result: Fields = {}
    for block in np.unique(blocks):
        members = np.flatnonzero(blocks == block)
        y, x = rows[members], columns[members]
        tile = Tile(y.min(), y.max() + 1, x.min(), x.max() + 1)
        part = reduce(pick(read_tile(dataset, names, level, tile), (y - tile.y0, x - tile.x0)))
        for name, values in part.items():
            if name not in result:
                result[name] = np.empty((len(cells), *values.shape[1:]), np.float32)
            result[name][members] = values
    for values in result.values():
        values[cells == OUTSIDE] = np.nan
    return result

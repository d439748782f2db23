"""The tallies that one set of settings gives.

tallies/KEY/settings.json       the settings that KEY stands for, and the tile grid
tallies/KEY/YEAR/TILE.tally
tallies/KEY/YEAR/year.json      written last: the source's stamp, and each tile's digest
"""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import AtlasError, InputError
from atlas._mesh import Tile
from atlas.store._format import digest_of, read_versioned, versioned
from atlas.store._location import Location
from atlas.store._tally_file import DamagedTally, TallyFile

AIR_LAYER = "air"


def height_layer(height: float) -> str:
    return f"{float(height)}m"


def content_digest(header: dict[str, Any]) -> str:
    return digest_of({layer: entry["hash"] for layer, entry in header["layers"].items()})


class TallyStore(NamedTuple):
    folder: Location

    def file(self, year: int, tile: Tile) -> Location:
        return self.folder / f"{year}/{tile.name}.tally"

    def stored_tiles(self, year: int) -> set[str]:
        names = (self.folder / str(year)).names()
        return {name.removesuffix(".tally") for name in names if name.endswith(".tally")}

    def _read(self, name: str) -> dict[str, Any] | None:
        """What is damaged counts as absent, since all of it can be made again."""
        try:
            return read_versioned(self.folder / name)
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError, AtlasError):
            return None

    def settings(self) -> dict[str, Any] | None:
        return self._read("settings.json")

    def save_settings(self, settings: dict[str, Any]) -> None:
        (self.folder / "settings.json").write_json(versioned(settings))

    def record(self, year: int) -> dict[str, Any] | None:
        return self._read(f"{year}/year.json")

    def save_record(self, year: int, record: dict[str, Any]) -> None:
        (self.folder / f"{year}/year.json").write_json(versioned(record))

    def reopen(self, year: int) -> None:
        """Mark a year as unfinished, so that each of its tiles is checked."""
        (self.folder / f"{year}/year.json").remove()

    def discard(self, year: int) -> None:
        self.reopen(year)
        (self.folder / str(year)).remove()

    def drop_strays(self, year: int, tiles: set[str]) -> None:
        """Delete what is left of killed writers, and of tiles outside the region."""
        wanted = {"year.json", *(f"{name}.tally" for name in tiles)}
        for name in set((self.folder / str(year)).names()) - wanted:
            with contextlib.suppress(OSError):
                (self.folder / f"{year}/{name}").remove()


class TallyWindow(NamedTuple):
    """The tallies behind one rectangle of cells, as a task reads them."""

    store: TallyStore
    area: Tile
    tiles: list[Tile]
    digests: dict[int, list[str]]
    """By year, for each tile. A file with other content is not the one that the plan counted on."""

    def read(self, year: int, layer: str) -> dict[str, np.ndarray]:
        """A layer's arrays on the area's cells, row by row. Cells in no tile hold zeros."""
        joined: dict[str, np.ndarray] = {}
        for tile, digest in zip(self.tiles, self.digests[year], strict=True):
            location = self.store.file(year, tile)
            file = TallyFile(location)
            if content_digest(file.header) != digest:
                raise DamagedTally.at(location)
            arrays = file.read(layer)
            if tile == self.area:
                return arrays
            shared = tile.overlap(self.area)
            assert shared
            into, part = shared.relative_to(self.area).slices, shared.relative_to(tile).slices
            for name, values in arrays.items():
                own_shape = values.shape[1:]
                if name not in joined:
                    joined[name] = np.zeros((self.area.cells, *own_shape), values.dtype)
                target = joined[name].reshape(*self.area.shape, *own_shape)
                target[into] = values.reshape(*tile.shape, *own_shape)[part]
        return joined

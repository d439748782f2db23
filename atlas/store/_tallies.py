"""The tallies that one set of settings gives.

tallies/KEY/settings.json       the settings that KEY stands for, and the tiling
tallies/KEY/YEAR/TILE.tally
tallies/KEY/YEAR/year.json      written last: the source's stamp, and each tile's digest
tallies/KEY/sums/               many years added up, which only saves time
"""

import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

import numpy as np

from atlas._errors import AtlasError, InputError
from atlas._mesh import Tile
from atlas.store._format import digest_of, read_versioned, versioned
from atlas.store._location import Location
from atlas.store._manifest import TallySettings
from atlas.store._tally_file import DamagedTally, TallyFile, TallyHeader

AIR_LAYER = "air"


class TileEntry(TypedDict):
    digest: str
    most_valid: int
    notes: list[str]


class YearRecord(TypedDict):
    stamp: str
    tiles: dict[str, TileEntry]


def height_layer(height: float) -> str:
    return f"{float(height)}m"


def content_digest(header: TallyHeader) -> str:
    return digest_of({layer: entry["hash"] for layer, entry in header["layers"].items()})


class TallyStore(NamedTuple):
    folder: Location

    def file(self, year: int, tile: Tile) -> Location:
        return self.folder / f"{year}/{tile.name}.tally"

    def sum_file(self, tile: Tile, height: float) -> Location:
        return self.folder / f"sums/{tile.name}.{height_layer(height)}.sum"

    def keep_sums_of(self, tiles: Iterable[Tile]) -> None:
        """Delete those of other tiles, and what is left of killed writers."""
        wanted, folder = {tile.name for tile in tiles}, self.folder / "sums"
        for name in folder.names():
            if name.split(".")[0] not in wanted:
                (folder / name).remove()

    def stored_tiles(self, year: int) -> set[str]:
        names = (self.folder / str(year)).names()
        return {name.removesuffix(".tally") for name in names if name.endswith(".tally")}

    def _read(self, name: str) -> Any:
        """What is damaged counts as absent, since all of it can be made again."""
        try:
            return read_versioned(self.folder / name)
        except InputError:
            raise
        except (FileNotFoundError, NotADirectoryError, AtlasError):
            return None

    def tiling(self) -> list[tuple[int, int]] | None:
        """The tiles' shape and origin; None before the first run."""
        stored = self._read("settings.json")
        return [tuple(pair) for pair in stored["grid"]] if stored else None

    def save_settings(self, settings: TallySettings, tiling: tuple[tuple[int, int], ...]) -> None:
        (self.folder / "settings.json").write_json(
            versioned({"settings": settings, "grid": tiling})
        )

    def record(self, year: int) -> YearRecord | None:
        return self._read(f"{year}/year.json")

    def reopen(self, year: int) -> None:
        """Mark a year as unfinished, so that each of its tiles is checked."""
        (self.folder / f"{year}/year.json").remove()

    def discard(self, year: int) -> None:
        self.reopen(year)
        (self.folder / str(year)).remove()

    def finish(self, year: int, record: YearRecord) -> None:
        """Delete what is left of killed writers and of tiles outside the region; then record."""
        wanted = {"year.json", *(f"{name}.tally" for name in record["tiles"])}
        for name in set((self.folder / str(year)).names()) - wanted:
            with contextlib.suppress(OSError):
                (self.folder / f"{year}/{name}").remove()
        (self.folder / f"{year}/year.json").write_json(versioned(record))


class TallyWindow(NamedTuple):
    """The tallies behind one rectangle of cells, as a task reads them."""

    store: TallyStore
    tile: Tile
    stored: list[Tile]
    digests: dict[int, list[str]]
    """By year, for each stored tile. A file with other content is not the one planned for."""

    def read(self, year: int, layer: str) -> dict[str, np.ndarray]:
        """A layer's arrays on the window's cells, row by row. Cells in no tile hold zeros."""
        joined: dict[str, np.ndarray] = {}
        for tile, digest in zip(self.stored, self.digests[year], strict=True):
            location = self.store.file(year, tile)
            file = TallyFile(location)
            if content_digest(file.header) != digest:
                raise DamagedTally.at(location)
            arrays = file.read(layer)
            if tile == self.tile:
                return arrays
            shared = tile.overlap(self.tile)
            assert shared
            into, part = shared.relative_to(self.tile).slices, shared.relative_to(tile).slices
            for name, values in arrays.items():
                own_shape = values.shape[1:]
                if name not in joined:
                    joined[name] = np.zeros((self.tile.cells, *own_shape), values.dtype)
                target = joined[name].reshape(*self.tile.shape, *own_shape)
                target[into] = values.reshape(*tile.shape, *own_shape)[part]
        return joined

"""Read blocks of a joined source on a worker."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Tile
from atlas._redact import redact
from atlas.sources._model import AirBlock, Block
from atlas.sources.containers import _storage
from atlas.sources.containers._files import SourceFile
from atlas.sources.kinds._cube import check_unrevised
from atlas.sources.reading._air import air_block
from atlas.sources.reading._open_files import OpenFiles
from atlas.sources.reading._tracks import Clock, Piece, Track, stretches
from atlas.sources.reading._turning import Turning
from atlas.sources.recognition._order import as_array
from atlas.sources.recognition._quantities import PAIRS, Key
from atlas.wind.climate._packing import Packing, StoredWind
from atlas.wind.geometry._locate import wrapped

MAX_BLOCK_BYTES = 32_000_000
# Short chunks are read together up to this size, which a processor's cache still holds.
_GATHERED_BYTES = 4_000_000
# A derived value may come from a column of model levels.
_DERIVED_BYTES = 32
# No file holds this, so it is read as gaps.
_ABSENT = Key("absent")


def _is_plain(pieces: list[Piece], steps: int) -> bool:
    return len(pieces) == 1 and pieces[0].is_unbroken and len(pieces[0].steps) == steps


def _sample_bytes(pieces: list[Piece], steps: int) -> int:
    """What a sample takes on its way into a block."""
    if any(piece.field.is_derived for piece in pieces):
        return _DERIVED_BYTES
    if not _is_plain(pieces, steps) or pieces[0].field.grid_relative:
        return 8
    return np.dtype(pieces[0].field.encoding.dtype).itemsize


def _block_edges(groups: list[list[Piece]], start: int, stop: int, cells: int) -> list[int]:
    """Cut a stretch along the stored chunks, into blocks of bounded size."""
    step_bytes = cells * sum(_sample_bytes(pieces, stop - start) for pieces in groups)
    most = max(1, MAX_BLOCK_BYTES // step_bytes)
    first = next((pieces[0] for pieces in groups if pieces), None)
    if first is None or not first.field.chunks or not first.is_unbroken:
        return [*range(start, stop, max(1, most // 2)), stop]
    chunk = first.field.chunks[0]
    length = chunk * max(1, _GATHERED_BYTES // (chunk * step_bytes))
    origin = first.start - first.stored_range.start
    # Chunks too long for one block are cut into equal parts.
    part = math.ceil(length / math.ceil(length / most))
    starts = range(start - (start - origin) % chunk, stop, length)
    edges = (edge for at in starts for edge in range(at, at + length, part))
    return [start, *(edge for edge in edges if start < edge < stop), stop]


@dataclass(frozen=True)
class Reader:
    """Travels to a worker, so it pickles small, and opens the files there."""

    tracks: dict[Key, Track]
    clock: Clock
    turning: Turning | None
    chosen_heights: list[float] | None
    revisions: dict[SourceFile, int]
    witness: tuple[str, str] | None
    """A file and its stamp, by which a worker tells the source from a copy of it."""
    files: OpenFiles | None = None

    @contextlib.contextmanager
    def kept_open(self) -> Iterator["Reader"]:
        """A reader that is faster where one tile's steps are asked for in order, call by call."""
        coming = (piece for track in self.tracks.values() for piece in track.pieces)
        with contextlib.closing(OpenFiles(self.chosen_heights, coming)) as files:
            yield replace(self, files=files)

    def _opened(self) -> contextlib.AbstractContextManager[OpenFiles]:
        if self.files:
            return contextlib.nullcontext(self.files)
        return contextlib.closing(OpenFiles(self.chosen_heights))

    def _conflict(self, piece: Piece, other: Piece, step: int, values: Sequence) -> InputError:
        one, two = piece.field, other.field
        places = f"{one.file} twice" if one.file == two.file else f"{two.file} and {one.file}"
        fix = "Remove one of the two."
        if one.file != two.file:
            fix = "Remove the outdated file, or set [source] overlap to 'earlier' or 'later'."
        return InputError(
            f"Conflicting values for the time {self.clock.text(step)}: it is in {places}, "
            f"with {one.variable} = {values[0]:.6g} and {values[1]:.6g}. {fix}"
        )

    def _merged(
        self, files: OpenFiles, key: Key, start: int, stop: int, tile: Tile, notes: list[str]
    ) -> np.ndarray:
        """Values in float64, from the best piece that has each; NaN where none has."""
        merged = np.full((stop - start, *tile.shape), np.nan)
        for _, equals in itertools.groupby(
            self._pieces(key, start, stop), lambda piece: piece.rank
        ):
            agreed, earlier = np.full_like(merged, np.nan), None
            for piece in equals:
                wanted = as_array(piece.positions) - piece.stored_range.start
                values = piece.field.encoding.packing.decode(files.read(piece, tile, notes)[wanted])
                at = as_array(piece.steps) - start
                if earlier is not None:
                    self._compare(key.role, piece, earlier, agreed[at], values)
                    values = np.where(np.isnan(agreed[at]), values, agreed[at])
                agreed[at], earlier = values, piece
            np.copyto(merged, agreed, where=np.isnan(merged))
        return merged

    def _compare(
        self, role: str, piece: Piece, earlier: Piece, known: np.ndarray, values: np.ndarray
    ) -> None:
        """Repeats may differ by the rounding of each file's packing, and no more."""
        with np.errstate(invalid="ignore"):
            difference = np.abs(known - values)
            if role == "direction":
                difference = np.abs(wrapped(difference))
        rounding = 0.505 * (piece.field.encoding.resolution + earlier.field.encoding.resolution)
        differs = difference > rounding + 1e-6 * (1 + np.abs(known))
        if differs.any():
            at = np.unravel_index(differs.argmax(), differs.shape)
            raise self._conflict(piece, earlier, int(piece.steps[at[0]]), (known[at], values[at]))

    def _pair(self, height: float, start: int, stop: int) -> list[Key]:
        for pair in PAIRS:
            keys = [Key(role, height) for role in pair]
            if all(self._pieces(key, start, stop) for key in keys):
                return keys
        return [_ABSENT] * 2

    def _pieces(self, key: Key, start: int, stop: int) -> list[Piece]:
        return self.tracks[key].within(start, stop) if key in self.tracks else []

    def _wind(
        self,
        files: OpenFiles,
        pair: list[Key],
        start: int,
        stop: int,
        tile: Tile,
        notes: list[str],
    ) -> StoredWind:
        arrays, packings, is_relative = [], [], False
        for key in pair:
            pieces = self._pieces(key, start, stop)
            is_relative |= any(piece.field.grid_relative for piece in pieces)
            if _is_plain(pieces, stop - start):
                arrays.append(files.read(pieces[0], tile, notes))
                packings.append(pieces[0].field.encoding.packing)
            else:
                arrays.append(self._merged(files, key, start, stop, tile, notes))
                packings.append(Packing())
        wind = StoredWind(arrays[0], arrays[1], packings[0], packings[1], pair[0].role == "speed")
        if is_relative and self.turning:
            wind = self.turning.apply(wind, tile)
        dtype = np.promote_types(wind.first.dtype, wind.second.dtype)
        first, second = (np.ascontiguousarray(array, dtype) for array in wind[:2])
        return wind._replace(first=first, second=second)

    def _steps(
        self, files: OpenFiles, keys: list[Key], start: int, stop: int, tile: Tile
    ) -> Iterator[tuple[int, int]]:
        groups = [self._pieces(key, start, stop) for key in keys]
        files.keep_only({piece.field.file for pieces in groups for piece in pieces})
        return itertools.pairwise(_block_edges(groups, start, stop, tile.cells))

    def _check_revisions(self) -> None:
        for file, revision in self.revisions.items():
            check_unrevised(file, revision)

    def blocks(
        self, start: int, stop: int, tile: Tile, heights: Sequence[float]
    ) -> Iterator[Block]:
        """Every step in order, in blocks of bounded size that are valid until the next is drawn.

        Raises ``AtlasError`` naming the file for damaged data, and ``OSError`` for what may pass.
        """
        tracks = [t for key, t in self.tracks.items() if key.is_wind and key.height in heights]
        with self._opened() as files:
            for stretch in stretches(tracks, start, stop):
                pairs = {height: self._pair(height, *stretch) for height in heights}
                keys = [key for pair in pairs.values() for key in pair]
                for first, last in self._steps(files, keys, *stretch, tile):
                    notes: list[str] = []
                    winds = {
                        height: self._wind(files, pair, first, last, tile, notes)
                        for height, pair in pairs.items()
                    }
                    yield Block(first, winds, tuple(dict.fromkeys(notes)))
        self._check_revisions()

    def air_blocks(self, start: int, stop: int, tile: Tile) -> Iterator[AirBlock]:
        keys = [key for key in self.tracks if not key.is_wind]
        with self._opened() as files:
            for stretch in stretches([self.tracks[key] for key in keys], start, stop):
                # The further keys leave room in the block for the copies in float64.
                for first, last in self._steps(files, keys + [_ABSENT] * 4, *stretch, tile):
                    yield air_block(
                        {key.role: self._merged(files, key, first, last, tile, []) for key in keys}
                    )
        self._check_revisions()

    def check_repeats(self, key: Key, start: int, stop: int, tile: Tile) -> None:
        """Raise if the pieces that share these steps disagree."""
        with self._opened() as files:
            for first, last in self._steps(files, [key], start, stop, tile):
                self._merged(files, key, first, last, tile, [])

    def probe(self) -> None:
        """Raise ``OSError`` if this machine cannot see the source."""
        if self.witness and _storage.has_changed(*self.witness):
            raise OSError(f"{redact(self.witness[0])} is another copy, or has just been changed")

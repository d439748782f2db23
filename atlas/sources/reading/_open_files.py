"""The files that a reader has open, and the long chunks that it has decoded."""

import contextlib
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Tile
from atlas.sources import kinds
from atlas.sources.containers import _storage
from atlas.sources.containers._container import Container
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._open import open_container
from atlas.sources.reading._tracks import Piece
from atlas.sources.recognition._field import StoredField

LONG_CHUNK_STEPS = 4400
"""Over half a year of hours. Read block by block, such a chunk would be decoded many times."""
MAX_HELD_BYTES = 400_000_000


class _Held(NamedTuple):
    steps: range
    tile: Tile
    values: np.ndarray
    notes: list[str]


def _name(field: StoredField) -> tuple:
    return field.file, field.variable, field.axes


class OpenFiles:
    """The files behind the block in hand. None stays open longer, so none goes stale.

    Of the ``coming`` pieces, which will be read in order, a long chunk is decoded only once.
    """

    def __init__(self, heights: list[float] | None, coming: Iterable[Piece] = ()) -> None:
        self._heights = heights
        self._open: dict[SourceFile, tuple[Container, contextlib.ExitStack]] = {}
        self._adapted: set[SourceFile] = set()
        self._coming = {_name(piece.field): piece.stored_range for piece in coming}
        self._held: dict[tuple, _Held] = {}

    def _container(self, field: StoredField) -> Container:
        file = field.file
        if file not in self._open:
            if file.stamp and _storage.has_changed(file.url, file.stamp):
                raise AtlasError(f"{file} changed while it was in use. Run the command again.")
            stack = contextlib.ExitStack()
            self._open[file] = stack.enter_context(open_container(file)), stack
        if field.is_derived and file not in self._adapted:
            kinds.adapt(self._open[file][0], self._heights)
            self._adapted.add(file)
        return self._open[file][0]

    def keep_only(self, files: set[SourceFile]) -> None:
        for file in set(self._open) - files:
            self._open.pop(file)[1].close()
        self._adapted &= files

    def _long_chunk(self, field: StoredField, steps: range, tile: Tile) -> _Held | None:
        """What is still to come of the chunks that hold these steps, if it is worth holding."""
        if not field.chunks or field.chunks[0] < LONG_CHUNK_STEPS or field.is_derived:
            return None
        held = self._held.pop(_name(field), None)
        if held and held.tile == tile and steps[0] in held.steps and steps[-1] in held.steps:
            return held
        chunk_end = -(-steps.stop // field.chunks[0]) * field.chunks[0]
        ahead = range(steps.start, min(chunk_end, self._coming.get(_name(field), steps).stop))
        size = len(ahead) * tile.cells * np.dtype(field.encoding.dtype).itemsize
        size += sum(other.values.nbytes for other in self._held.values())
        if len(ahead) <= len(steps) or size > MAX_HELD_BYTES:
            return None
        notes: list[str] = []
        values = field.read(self._container(field), ahead, tile, notes)
        # What lies within one chunk may be a view of a buffer that is soon used again.
        is_view = tile.cells <= math.prod(field.chunks[1:])
        return _Held(ahead, tile, values.copy() if is_view else values, notes)

    def read(self, piece: Piece, tile: Tile, notes: list[str]) -> np.ndarray:
        """The stored numbers from the piece's first position to its last."""
        field, steps = piece.field, piece.stored_range
        if not (held := self._long_chunk(field, steps, tile)):
            return field.read(self._container(field), steps, tile, notes)
        if steps.stop < held.steps.stop:
            self._held[_name(field)] = held
        notes += held.notes
        return held.values[steps.start - held.steps.start :][: len(steps)]

    def close(self) -> None:
        self._held.clear()
        self.keep_only(set())

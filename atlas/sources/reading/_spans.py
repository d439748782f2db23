"""Stamps that tell which steps may have changed, found without reading any wind."""

import itertools

import numpy as np
import xxhash

from atlas.sources._model import Span, TimeAxis
from atlas.sources.containers import _storage
from atlas.sources.containers._files import SourceFile
from atlas.sources.containers.zarr._store import ZarrStore
from atlas.sources.reading._tracks import Piece, Track, stretches
from atlas.sources.recognition._order import as_array
from atlas.sources.recognition._quantities import Key

# A store of single maps would otherwise have a span for every hour.
_FEWEST_STEPS = 168


class Stamper:
    def __init__(self, tracks: dict[Key, Track], time: TimeAxis, context: str) -> None:
        """``context`` stands for all else that the values depend on."""
        self._tracks, self._time, self._context = tracks, time, context
        self._stores: dict[SourceFile, ZarrStore] = {}
        self._asked: set[tuple[int, int]] = set()
        self._is_asked_again = False

    def _stored_stamps(self, piece: Piece) -> object:
        field = piece.field
        url, stamp, member = field.file[:3]
        if stamp is not None:
            return stamp, member, self._is_asked_again and _storage.has_changed(url, stamp)
        if field.file not in self._stores:
            self._stores[field.file] = ZarrStore(field.file)
        store = self._stores[field.file]
        boxes = {field.variable: field.maps(piece.stored_range)}
        if field.is_derived:
            boxes = {
                name: variable.whole
                for name, variable in store.node(field.file.group).variables.items()
            }
        return [list(store.chunk_stamps(*box).values()) for box in boxes.items()]

    def _stamp(self, start: int, stop: int) -> str:
        """Outputs hold these, so a change to what is hashed has every year read again.

        That includes the names of ``Encoding``, ``Packing`` and their fields.
        """
        hasher = xxhash.xxh3_128(self._context.encode())
        hasher.update(self._time.seconds[start:stop].tobytes())
        for key, track in sorted(self._tracks.items()):
            for piece in track.within(start, stop):
                field = piece.field
                decoding = field.variable, field.axes, field.encoding, field.grid_relative
                reading = tuple(key), *decoding
                hasher.update(repr((reading, piece.rank, self._stored_stamps(piece))).encode())
                for order in (field.rows, field.columns, piece.positions):
                    hasher.update(as_array(order).astype(np.int64).tobytes())
        return hasher.hexdigest()

    def _chunk_edges(self, start: int, stop: int) -> list[int]:
        pieces = (piece for track in self._tracks.values() for piece in track.within(start, stop))
        piece = next((piece for piece in pieces if piece.field.file.is_store), None)
        if piece is None or not piece.field.chunks:
            return []
        chunk = piece.field.chunks[0]
        rows = as_array(piece.positions) // (chunk * -(-_FEWEST_STEPS // chunk))
        return as_array(piece.steps)[np.flatnonzero(np.diff(rows)) + 1].tolist()

    def spans(self, start: int, stop: int) -> list[Span]:
        # Whoever asks again wants to know of changes since, so nothing listed may be kept.
        if (start, stop) in self._asked:
            self._stores, self._asked, self._is_asked_again = {}, set(), True
        self._asked.add((start, stop))
        return [
            Span(*span, self._stamp(*span))
            for first, last in stretches(self._tracks.values(), start, stop)
            for span in itertools.pairwise([first, *self._chunk_edges(first, last), last])
        ]

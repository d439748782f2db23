"""Which file holds which steps of the joined time axis."""

import bisect
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from atlas.sources._model import TimeAxis
from atlas.sources.recognition._field import StoredField
from atlas.sources.recognition._order import Order, as_order
from atlas.sources.recognition._steps import time_text


class Piece(NamedTuple):
    """Rising ``steps`` of the joined axis, and the stored position of each in a field."""

    field: StoredField
    steps: Order
    positions: Order
    rank: tuple[bool, int]
    """Where pieces overlap, the lower rank wins, and equal ranks must agree."""

    @property
    def is_preliminary(self) -> bool:
        return self.rank[0]

    @property
    def start(self) -> int:
        return int(self.steps[0])

    @property
    def stop(self) -> int:
        return int(self.steps[-1]) + 1

    @property
    def stored_range(self) -> range:
        return range(int(self.positions[0]), int(self.positions[-1]) + 1)

    @property
    def is_unbroken(self) -> bool:
        return isinstance(self.steps, range) and isinstance(self.positions, range)

    def cut(self, start: int, stop: int) -> "Piece":
        kept = slice(bisect.bisect_left(self.steps, start), bisect.bisect_left(self.steps, stop))
        steps, positions = (
            order[kept] if isinstance(order, range) else as_order(order[kept])
            for order in (self.steps, self.positions)
        )
        return self._replace(steps=steps, positions=positions)


class Track:
    """The pieces of one quantity at one height."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.pieces = sorted(pieces, key=lambda piece: piece.start)
        self._starts = [piece.start for piece in self.pieces]
        self._reach = list(itertools.accumulate((piece.stop for piece in self.pieces), max))

    def within(self, start: int, stop: int) -> list[Piece]:
        """The pieces that have any of these steps, cut to them, the best first."""
        near = slice(
            bisect.bisect_right(self._reach, start), bisect.bisect_left(self._starts, stop)
        )
        cut = (piece.cut(start, stop) for piece in self.pieces[near])
        return sorted((piece for piece in cut if len(piece.steps)), key=lambda piece: piece.rank)

    def covered(self, length: int) -> np.ndarray:
        mask = np.zeros(length, bool)
        for piece in self.pieces:
            steps = piece.steps
            mask[slice(piece.start, piece.stop) if isinstance(steps, range) else steps] = True
        return mask


def stretches(tracks: Iterable[Track], start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Cut the steps wherever a piece begins or ends."""
    pieces = [piece for track in tracks for piece in track.within(start, stop)]
    edges = {start, stop, *(p.start for p in pieces), *(p.stop for p in pieces)}
    return itertools.pairwise(sorted(edges))


class Clock(NamedTuple):
    """A time axis in few bytes: the steps that follow a gap, and their times."""

    steps: np.ndarray
    seconds: np.ndarray
    step_seconds: int
    calendar: str

    @classmethod
    def of(cls, time: TimeAxis, start: int, stop: int) -> "Clock":
        gaps = np.flatnonzero(np.diff(time.seconds[start:stop]) != time.step_seconds)
        steps = np.append(0, gaps + 1)[: stop - start] + start
        return cls(steps, time.seconds[steps], time.step_seconds, time.calendar)

    def text(self, step: int) -> str:
        run = np.searchsorted(self.steps, step, side="right") - 1
        second = self.seconds[run] + (step - self.steps[run]) * self.step_seconds
        return time_text(second, self.calendar)

"""The one kind of thing that every gridded source is presented as."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from atlas._description import SourceDescription
from atlas._mesh import Mesh, Tile
from atlas.wind.climate._packing import StoredWind


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The joined time steps of a source. ``start`` and ``stop`` elsewhere are indices into it."""

    seconds: np.ndarray
    """int64 UTC seconds since 1970-01-01 in ``calendar``; rising, at least one step apart."""
    step_seconds: int
    calendar: str = "standard"
    """A CF calendar: standard, noleap, all_leap, 360_day or julian."""


class Span(NamedTuple):
    """Time steps that are stored together: a row of Zarr chunks, or a file."""

    start: int
    stop: int
    stamp: str
    """Changes when the stored wind, or the way it is decoded, may have; found without reading it.

    It stays the same when other spans are added or changed, and holds no path.
    """


class Block(NamedTuple):
    """Consecutive time steps of one tile, in the mesh's own row and column order."""

    start: int
    winds: dict[float, StoredWind]
    """By height in metres above ground."""
    notes: tuple[str, ...] = ()
    """What users must hear of, such as a missing chunk. Its samples arrive as gaps."""


class AirBlock(NamedTuple):
    """Near-surface air on (time, y, x), with NaN for gaps."""

    temperature_c: np.ndarray
    pressure_hpa: np.ndarray
    vapour_pressure_hpa: np.ndarray | None


class Reader(Protocol):
    """Travels to a worker, so it pickles small, and opens the files there."""

    def blocks(
        self, start: int, stop: int, tile: Tile, heights: Sequence[float]
    ) -> Iterator[Block]:
        """Every step in order, in blocks of bounded size that are valid until the next is drawn.

        Raises ``AtlasError`` naming the file for damaged data, and ``OSError`` for what may pass.
        """
        ...

    def air_blocks(self, start: int, stop: int, tile: Tile) -> Iterator[AirBlock]: ...

    def probe(self) -> None:
        """Raise ``OSError`` if this machine cannot see the source."""
        ...


class Source(Protocol):
    @property
    def mesh(self) -> Mesh: ...

    @property
    def time(self) -> TimeAxis: ...

    @property
    def heights(self) -> tuple[float, ...]:
        """Metres above ground, ascending."""
        ...

    @property
    def has_air(self) -> bool:
        """Whether ``Reader.air_blocks`` has temperature and pressure to give."""
        ...

    @property
    def chunk_edges(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Where stored chunks meet along y and along x, in mesh order, from 0 to the size."""
        ...

    @property
    def bytes_per_sample(self) -> int:
        """Of both wind variables at one height, before compression."""
        ...

    def describe(self) -> SourceDescription: ...

    def orography(self) -> np.ndarray | None:
        """The model's own ground height in metres on (y, x), if the source holds it."""
        ...

    def spans(self, start: int, stop: int, air: bool = False) -> list[Span]:
        """Spans that cover exactly these steps, of the wind or of the air variables."""
        ...

    def reader(self, start: int, stop: int) -> Reader:
        """A reader that knows only the files behind these steps."""
        ...

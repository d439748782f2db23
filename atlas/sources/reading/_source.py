"""Files of any kind, joined into one source."""

import functools
import itertools
import uuid
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import xxhash

from atlas._description import SourceDescription
from atlas._errors import InputError
from atlas._inputs import admit
from atlas._mesh import Mesh, Tile
from atlas._redact import redact
from atlas._settings import is_url
from atlas._words import counted
from atlas.sources import kinds
from atlas.sources._model import Span
from atlas.sources.containers._open import open_container
from atlas.sources.containers.zarr._store import ZarrStore
from atlas.sources.reading._describe import describe, shortened
from atlas.sources.reading._join import join, supplied
from atlas.sources.reading._reader import Reader
from atlas.sources.reading._spans import Stamper
from atlas.sources.reading._tracks import Clock, Track, stretches
from atlas.sources.reading._turning import Turning, grid_north
from atlas.sources.recognition._mesh import mesh_difference
from atlas.sources.recognition._order import chunk_edges
from atlas.sources.recognition._quantities import Key
from atlas.sources.recognition._static import orography_variable, read_orography
from atlas.sources.recognition._survey import Part, Surveyor

# Repeats beyond these are compared when they are read.
_REPEAT_SAMPLES_AT_OPEN, _REPEATS_AT_OPEN = 30_000_000, 400


class Source:
    """``heights`` rise, in metres above ground. ``has_air`` means temperature and pressure."""

    def __init__(self, parts: Sequence[Part], surveyor: Surveyor) -> None:
        self.parts, self._surveyor = parts, surveyor
        self.joined = join(parts, surveyor.settings, surveyor.grid_files.used)
        self.time, self.heights = self.joined.time, self.joined.heights
        self.mesh = self.joined.wind[0].mesh
        self.has_air = Key("temperature") in self.joined.tracks
        self._turning = self._find_turning()
        self._stampers: dict[bool, Stamper] = {}
        self._check_repeats()

    def _find_turning(self) -> Turning | None:
        field = next((s.field for s in self.joined.wind if s.field.grid_relative), None)
        if field is None:
            return None
        settings = self._surveyor.settings.model_copy(update={"path": ["unused"], "cube": None})
        centre = self._surveyor.centre_longitude
        opening = uuid.uuid4().hex
        return Turning(field.file, field.variable, settings.model_dump_json(), centre, opening)

    def _check_repeats(self) -> None:
        """Find conflicting times before any long work, as far as that is quick."""
        repeats = []
        for key, track in self.joined.tracks.items():
            if key.is_wind and len(track.pieces) > 1:
                for start, stop in stretches([track], 0, len(self.time.seconds)):
                    ranks = [piece.rank for piece in track.within(start, stop)]
                    if len(set(ranks)) < len(ranks):
                        repeats.append((key, start, stop))
        repeats = repeats[:: len(repeats) // _REPEATS_AT_OPEN + 1]
        rows, columns = self.mesh.shape
        for key, start, stop in repeats:
            share = _REPEAT_SAMPLES_AT_OPEN // len(repeats)
            tile = Tile(0, max(1, min(rows, share // columns)), 0, min(columns, share))
            stop = min(stop, start + max(1, share // tile.cells))
            self.reader(start, stop).check_repeats(key, start, stop, tile)

    @property
    def chunk_edges(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Where stored chunks meet along y and along x, in mesh order, from 0 to the size."""
        field = self.joined.wind[0].field
        if field.chunks is None:
            return (0, self.mesh.shape[0]), (0, self.mesh.shape[1])
        return chunk_edges(field.rows, field.chunks[1]), chunk_edges(field.columns, field.chunks[2])

    @property
    def chunk_steps(self) -> int:
        """The steps in a stored chunk; 0 if there are no chunks."""
        series = self.joined.wind[0]
        return min(series.field.chunks[0], len(series.seconds)) if series.field.chunks else 0

    @property
    def bytes_per_sample(self) -> int:
        """Of both wind variables at one height, before compression."""
        return 2 * np.dtype(self.joined.wind[0].field.encoding.dtype).itemsize

    def supplied(self, height: float) -> np.ndarray:
        """Whether any file holds the wind at this height, for each step."""
        return supplied(self.joined.tracks, height, len(self.time.seconds))

    def preliminary(self) -> np.ndarray:
        """Whether the files hold only an early release of the wind, for each step."""
        tracks = (track for key, track in self.joined.tracks.items() if key.is_wind)
        final = Track(p for track in tracks for p in track.pieces if not p.is_preliminary)
        return ~final.covered(len(self.time.seconds))

    def supplied_air(self) -> np.ndarray:
        steps = len(self.time.seconds)
        track = self.joined.tracks.get(Key("temperature"))
        return track.covered(steps) if track else np.zeros(steps, bool)

    def describe(self) -> SourceDescription:
        return describe(self.parts, self.joined)

    def orography(self) -> np.ndarray | None:
        """The weather model's ground height in metres on (y, x), if the source holds it."""
        return first_orography(self.parts, self._surveyor, self.mesh)

    @cached_property
    def _context(self) -> str:
        if self._turning is None:
            return ""
        return xxhash.xxh3_64_hexdigest(np.round(grid_north(self._turning), 3).tobytes())

    def spans(self, start: int, stop: int, air: bool = False) -> list[Span]:
        """Spans that cover exactly these steps, of the wind or of the air variables."""
        if air not in self._stampers:
            tracks = {k: t for k, t in self.joined.tracks.items() if k.is_wind != air}
            self._stampers[air] = Stamper(tracks, self.time, "" if air else self._context)
        return self._stampers[air].spans(start, stop)

    def reader(self, start: int, stop: int) -> Reader:
        """One that knows only the files behind these steps."""
        tracks = {
            key: Track(track.within(start, stop)) for key, track in self.joined.tracks.items()
        }
        revisions = {part.file: part.revision for part in self.parts if part.revision is not None}
        clock = Clock.of(self.time, start, stop)
        heights = self._surveyor.settings.heights
        return Reader(tracks, clock, self._turning, heights, revisions, _witness(tracks))

    def missing_chunks(self) -> list[str]:
        """A sentence for each wind variable of a store that lacks chunks."""
        found, stores = [], functools.cache(ZarrStore)
        for series in self.joined.wind:
            field = series.field
            if field.file.is_store and not field.is_derived:
                steps = range(int(series.positions[0]), int(series.positions[-1]) + 1)
                store, chunk = stores(field.file), field.chunks[0] if field.chunks else 1
                rows = (
                    range(at, at + 1) for at in range(steps[0] // chunk * chunk, steps.stop, chunk)
                )
                stamps = (store.chunk_stamps(field.variable, field.maps(row)) for row in rows)
                if missing := [url for row in stamps for url in row if row[url] is None]:
                    found.append(
                        f"{field.variable} lacks {counted(len(missing), 'chunk')}, such as "
                        f"{redact(missing[0])}. Their samples count as gaps."
                    )
        return shortened(found)


def first_orography(parts: Iterable[Part], surveyor: Surveyor, mesh: Mesh) -> np.ndarray | None:
    for part in itertools.islice((part for part in parts if part.has_orography), 3):
        with open_container(part.file) as container:
            kinds.adapt(container, surveyor.settings.heights)
            if (variable := orography_variable(container)) is None:
                continue
            try:
                stored = surveyor.mesh_of(container, variable)
            except InputError:
                continue
            if not mesh_difference(stored.mesh, mesh):
                ground = read_orography(container, variable, stored)
                admit("the source's orography", b"" if ground is None else ground.tobytes())
                return ground
    return None


def _witness(tracks: dict[Key, Track]) -> tuple[str, str] | None:
    """The file, or one of the chunks, that holds the last step."""
    pieces = (track.pieces[-1] for key, track in tracks.items() if key.is_wind and track.pieces)
    if (piece := next(pieces, None)) is None:
        return None
    field = piece.field
    if field.file.stamp is not None:
        return field.file.url, field.file.stamp
    if field.is_derived or is_url(field.file.url) or field.file.store != "Zarr":
        return None
    stamps = ZarrStore(field.file).chunk_stamps(field.variable, field.maps(piece.stored_range[-1:]))
    return next(((url, stamp) for url, stamp in stamps.items() if stamp), None)

"""The task that reads hourly data: one tile, for a year or for the years that share chunks."""

import pickle
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._mesh import Tile
from atlas.sources._model import AirBlock, Block, Span
from atlas.sources.reading._reader import Reader
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._tallies import AIR_LAYER, TallyStore, TileEntry, content_digest, height_layer
from atlas.store._tally_file import DamagedTally, TallyFacts, TallyFile, TallyHeader, write_tally
from atlas.wind.climate._profile import Level, wind_at
from atlas.wind.climate._tally import TallyBuilder

# A height between levels is made as float64, so it goes in pieces that stay in cache.
_BLENDED_SAMPLES_AT_ONCE = 1 << 18


class TallySpec(NamedTuple):
    levels: tuple[Level, ...]
    sectors: int
    cut_out_speed: float
    air: bool

    @property
    def source_heights(self) -> list[float]:
        return sorted({height for level in self.levels for height in level[1:]})


class YearInput(NamedTuple):
    year: int
    start: int
    months: np.ndarray
    hours: np.ndarray
    wind_spans: list[Span]
    air_spans: list[Span]

    @property
    def calendar_digest(self) -> str:
        return xxhash.xxh3_64_hexdigest(self.months.tobytes() + self.hours.tobytes())

    @property
    def stamp(self) -> str:
        stamps = {name: span.stamp for name, span in self.named_spans().items()}
        return digest_of([self.calendar_digest, stamps])

    def named_spans(self) -> dict[str, Span]:
        """Named by place within the year, which other years' steps do not shift."""
        return {
            f"{kind} {span.start - self.start}-{span.stop - self.start}": span
            for kind, spans in (("wind", self.wind_spans), ("air", self.air_spans))
            for span in spans
        }


def packed_years(reader: Reader, years: list[YearInput]) -> bytes:
    """Every tile's task has them, so they are packed once, and small."""
    return zlib.compress(pickle.dumps((reader, years)), 1)


class TallyTask(NamedTuple):
    store: TallyStore
    tile: Tile
    spec: TallySpec
    years: bytes
    """From ``packed_years``."""


class _TileYear(NamedTuple):
    reader: Reader
    tile: Tile
    spec: TallySpec
    source: YearInput


class TallyResult(NamedTuple):
    samples: int
    """How many were tallied; none if the stored tally still holds."""
    entry: TileEntry


def _hashed_blocks(
    task: _TileYear, name: str, span: Span, hasher: xxhash.xxh3_128
) -> Iterator[Block | AirBlock]:
    """A span's blocks, each added to the span's digest on its way."""
    reader = task.reader
    if name.startswith("air"):
        for air in reader.air_blocks(span.start, span.stop, task.tile):
            for values in air:
                hasher.update(b"" if values is None else np.ascontiguousarray(values).data)
            yield air
        return
    expected = span.start
    for block in reader.blocks(span.start, span.stop, task.tile, task.spec.source_heights):
        if block.start != expected:
            break
        winds = {}
        for height, wind in sorted(block.winds.items()):
            first, second = np.ascontiguousarray(wind.first), np.ascontiguousarray(wind.second)
            winds[height] = wind._replace(first=first, second=second)
            hasher.update(f"{first.dtype} {wind.flat()[2:]}".encode())
            hasher.update(first.data)
            hasher.update(second.data)
        expected += len(first)
        yield block._replace(winds=winds)
    if expected != span.stop:
        raise RuntimeError(f"the reader of {task.source.year} lost its place at step {expected}")


def _still_holds(task: _TileYear, header: TallyHeader) -> bool:
    """Whether a stored tally is of this data. Only spans whose stamp has moved are read."""
    spans, stored = task.source.named_spans(), header["spans"]
    if header["calendar"] != task.source.calendar_digest or stored.keys() != spans.keys():
        return False
    for name, span in spans.items():
        stamp, digest = stored[name]
        if stamp != span.stamp:
            hasher = xxhash.xxh3_128()
            for _ in _hashed_blocks(task, name, span, hasher):
                pass
            if hasher.hexdigest() != digest:
                return False
    return True


def _add_wind(builder: TallyBuilder, level: Level, block: Block, start: int) -> None:
    steps, rows, columns = block.winds[level.lower].first.shape
    blended = level.lower != level.upper
    stride = max(1, _BLENDED_SAMPLES_AT_ONCE // (rows * columns) if blended else steps)
    for step in range(0, steps, stride):
        winds = {height: block.winds[height].steps(step, step + stride) for height in level[1:]}
        builder.add(start + step, wind_at(level, winds))


def _add_air(sums: np.ndarray, block: AirBlock) -> None:
    vapour = 0.0 if block.vapour_pressure_hpa is None else block.vapour_pressure_hpa
    valid = np.isfinite(block.temperature_c + block.pressure_hpa + vapour)
    for index, values in enumerate((1.0, block.temperature_c, block.pressure_hpa, vapour)):
        # Step by step, so that the sums do not depend on where blocks end.
        steps = np.where(valid, values, 0.0).reshape(len(valid), -1)
        sums[:, index] = np.cumsum(np.vstack([sums[:, index], steps]), axis=0)[-1]


def _tally(task: _TileYear, file: Location) -> TallyHeader:
    source, spec, cells = task.source, task.spec, task.tile.cells
    builders = {
        level: TallyBuilder(cells, source.months, source.hours, spec.sectors, spec.cut_out_speed)
        for level in spec.levels
    }
    air_sums = np.zeros((cells, 4))
    spans = {}
    notes: set[str] = set()
    for name, span in source.named_spans().items():
        hasher = xxhash.xxh3_128()
        for block in _hashed_blocks(task, name, span, hasher):
            if isinstance(block, AirBlock):
                _add_air(air_sums, block)
                continue
            notes.update(block.notes)
            for level, builder in builders.items():
                _add_wind(builder, level, block, block.start - source.start)
        spans[name] = span.stamp, hasher.hexdigest()
    tallies = {height_layer(level.height): builder.finish() for level, builder in builders.items()}
    layers = {name: year._asdict() | months._asdict() for name, (year, months) in tallies.items()}
    if spec.air:
        layers[AIR_LAYER] = {"sums": air_sums}
    facts: TallyFacts = {
        "calendar": source.calendar_digest,
        "spans": spans,
        "most_valid": max(int(tally.valid.max()) for tally, _ in tallies.values()),
        "notes": sorted(notes),
    }
    return write_tally(file, facts, layers)


def _tally_year(task: _TileYear, file: Location) -> TallyResult:
    """Make sure that the file holds the tally of the source as it is now."""
    try:
        stored = TallyFile(file)
        stored.check()
        header = stored.header if _still_holds(task, stored.header) else None
    except DamagedTally:
        header = None
    samples = 0 if header else len(task.source.months) * task.tile.cells * len(task.spec.levels)
    header = header or _tally(task, file)
    entry = TileEntry(
        digest=content_digest(header), most_valid=header["most_valid"], notes=header["notes"]
    )
    return TallyResult(samples, entry)


def tally_tile(task: TallyTask) -> dict[int, TallyResult]:
    store, tile, spec, packed = task
    closed, years = pickle.loads(zlib.decompress(packed))
    with closed.kept_open() as reader:
        return {
            one.year: _tally_year(_TileYear(reader, tile, spec, one), store.file(one.year, tile))
            for one in years
        }

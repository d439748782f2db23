"""Whether a source is stored in a way that suits a build."""

import math
from typing import TypedDict

import numpy as np

from atlas._words import byte_size, counted
from atlas.sources.reading._open_files import MAX_HELD_BYTES
from atlas.sources.reading._source import Source
from atlas.stages.tally._tiling import held_bytes, tiling_of

# With fewer steps to a chunk or a file, finding the data takes longer than reading it.
_FEWEST_STEPS, _FEWEST_CHUNK_SAMPLES = 168, 50_000


class Chunking(TypedDict):
    chunks: list[int]
    tile: list[int]
    suits_build: bool
    advice: str | None
    """A sentence, if ingesting first would be faster."""


def _fault(source: Source, chunks: tuple[int, int, int], is_chunked: bool) -> str | None:
    steps, rows, columns = chunks
    tile = tiling_of(source).shape
    readers = math.ceil(rows / tile[0]) * math.ceil(columns / tile[1])
    total = len(source.time.seconds)
    unit = "chunk" if is_chunked else "file"
    if readers > 1 and (is_chunked or steps < total):
        return f"each {unit} spans {rows} x {columns} cells, so {readers} tasks each read it"
    is_costly = (
        total > len(source.joined.wind[0].seconds) or steps * rows * columns < _FEWEST_CHUNK_SAMPLES
    )
    if steps < min(_FEWEST_STEPS, total) and is_costly:
        return f"each {unit} holds only {counted(steps, 'time step')}"
    if (held := held_bytes(source) * rows * columns) > MAX_HELD_BYTES:
        return f"the chunks of {rows} x {columns} cells take {byte_size(held)}, too much to hold"
    return None


def chunking(source: Source) -> Chunking:
    series = source.joined.wind[0]
    stored = series.field.chunks
    steps = min(stored[0], len(series.seconds)) if stored else len(series.seconds)
    rows, columns = (int(np.diff(edges).max()) for edges in source.chunk_edges)
    fault = _fault(source, (steps, rows, columns), stored is not None)
    return {
        "chunks": [steps, rows, columns],
        "tile": list(map(min, tiling_of(source).shape, source.mesh.shape)),
        "suits_build": fault is None,
        "advice": fault
        and f"The source is slow to build from: {fault}. Ingesting it first would be faster: "
        "run windatlas ingest, or set [source] cube.",
    }

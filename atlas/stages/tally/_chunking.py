"""Whether a source is stored in a way that suits a build."""

import math
from typing import TypedDict

import numpy as np

from atlas._words import counted
from atlas.sources.reading._source import Source
from atlas.stages.tally._tiling import tiling_for

# With fewer steps to a chunk or a file, finding the data takes longer than reading it.
_FEWEST_STEPS = 168
_SMALL_MESH_CELLS = 4096
_STEPS_A_YEAR = 8784


class Chunking(TypedDict):
    chunks: list[int]
    tile: list[int]
    suits_build: bool
    advice: str | None
    """A sentence, if ingesting first would be faster."""


def _fault(source: Source, chunks: tuple[int, int, int], is_chunked: bool) -> str | None:
    steps, rows, columns = chunks
    tile = tiling_for(source.chunk_edges).shape
    readers = math.ceil(rows / tile[0]) * math.ceil(columns / tile[1])
    total = len(source.time.seconds)
    unit = "chunk" if is_chunked else "file"
    if readers > 1 and (is_chunked or steps < total):
        return f"each {unit} spans {rows} x {columns} cells, so {readers} tasks each read it"
    if steps < min(_FEWEST_STEPS, total):
        return f"each {unit} holds only {counted(steps, 'time step')}"
    years = steps * source.time.step_seconds / (_STEPS_A_YEAR * 3600)
    if is_chunked and years > 2 and math.prod(source.mesh.shape) > _SMALL_MESH_CELLS:
        return f"each chunk spans {years:.0f} years, and a build reads a year at a time"
    return None


def chunking(source: Source) -> Chunking:
    series = source.joined.wind[0]
    stored = series.field.chunks
    steps = min(stored[0], len(series.seconds)) if stored else len(series.seconds)
    rows, columns = (int(np.diff(edges).max()) for edges in source.chunk_edges)
    fault = _fault(source, (steps, rows, columns), stored is not None)
    return {
        "chunks": [steps, rows, columns],
        "tile": list(map(min, tiling_for(source.chunk_edges).shape, source.mesh.shape)),
        "suits_build": fault is None,
        "advice": fault
        and f"The source is slow to build from: {fault}. Ingesting it first would be faster: "
        "run windatlas ingest, or set [source] cube.",
    }

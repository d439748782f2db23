"""The task that fills the cube: one row of chunks in time, of one band of cells, at one level."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from atlas._errors import AtlasError
from atlas._mesh import Tile, regular_tiles
from atlas.sources.reading._reader import Reader
from atlas.sources.reading._series import in_form
from atlas.sources.recognition._order import runs
from atlas.stages.ingest._cube import CHUNKS, DONE, PACKED, PACKED_FILL, STAGED, Layout, decode
from atlas.store._location import Location
from atlas.wind.climate._packing import Packing, StoredWind

# Packed in pieces that stay in the processor's cache.
_SAMPLES_AT_ONCE = 1 << 16

_Packed = tuple[np.ndarray, Packing]


class IngestReceipt(TypedDict):
    staged: list[str]
    """Revised chunks, which wait for the commit."""
    out_of_range: int
    notes: list[str]
    fingerprint: str


class IngestTask(NamedTuple):
    cube: Location
    layout: Layout
    row: int
    level: int | None
    """The number of a height, or None for the air."""
    band: Tile
    reader: Reader
    steps: np.ndarray
    """The source's steps to copy."""
    slots: np.ndarray
    """Where each goes in the row."""
    visible: int
    """How many of the row's steps a reader of the cube can see already."""
    grows: bool
    fingerprint: str

    @property
    def names(self) -> tuple[str, ...]:
        return self.layout.air if self.level is None else self.layout.wind

    @property
    def receipt(self) -> Location:
        return self.cube / DONE / f"{self.row}_{self.level}_{self.band.name}.json"


def pack(stored: np.ndarray, packing: Packing, out: np.ndarray, target: Packing) -> int:
    """Repack flat values, and count those beyond the target's range, which become gaps."""
    if out.dtype != PACKED:
        out[:] = packing.decode(stored)
        return 0
    beyond = 0
    scale, shift = packing.scale / target.scale, (packing.offset - target.offset) / target.scale
    for start in range(0, len(out), _SAMPLES_AT_ONCE):
        part = slice(start, start + _SAMPLES_AT_ONCE)
        values = np.multiply(stored[part], scale, dtype=np.float64)
        if shift:
            values += shift
        np.rint(values, out=values)
        if not np.isnan(packing.fill):
            values[stored[part] == packing.fill] = np.nan
        if not (values.min() > PACKED_FILL and values.max() < -PACKED_FILL):
            beyond += int((np.abs(values) >= -PACKED_FILL).sum())
            values[~(np.abs(values) < -PACKED_FILL)] = PACKED_FILL
        out[part] = values
    return beyond


def _wind_values(wind: StoredWind, polar: bool) -> list[_Packed]:
    if wind.polar != polar:
        return [(values, Packing()) for values in in_form(wind, polar)]
    if not polar:
        return [(wind.first, wind.first_packing), (wind.second, wind.second_packing)]
    direction = wind.second_packing.decode(wind.second)
    direction[(direction < -360) | (direction > 720)] = np.nan
    return [(wind.first, wind.first_packing), (direction % 360, Packing())]


def _source_values(task: IngestTask, notes: set[str]) -> Iterator[list[_Packed]]:
    """Block after block, the values for each of the task's variables."""
    for _, steps in runs(task.steps) if len(task.steps) else ():
        if task.level is None:
            for air in task.reader.air_blocks(steps.start, steps.stop, task.band):
                dry = np.zeros_like(air.temperature_c)
                yield [(dry if values is None else values, Packing()) for values in air]
            continue
        height = task.layout.heights[task.level]
        for block in task.reader.blocks(steps.start, steps.stop, task.band, [height]):
            notes.update(block.notes)
            yield _wind_values(block.winds[height], polar="speed" in task.names)


def _stored_chunk(file: Location, like: np.ndarray) -> np.ndarray | None:
    """None if the chunk is missing or damaged."""
    chunk = np.empty_like(like)
    try:
        decode(file.read_bytes(), chunk)
    except (FileNotFoundError, ValueError, RuntimeError):
        return None
    return chunk


def _write_chunk(task: IngestTask, key: str, values: np.ndarray, fill: float) -> bool:
    """Write a chunk in place if no reader can tell, else stage it and return True."""
    layout, visible = task.layout, task.visible
    chunk = np.empty((layout.chunk_steps, *layout.chunk_shape), layout.dtype)
    if values.shape != chunk.shape:
        chunk.fill(fill)
    old = _stored_chunk(task.cube / key, chunk) if visible else None
    if old is not None:
        chunk[:visible] = old[:visible]
    elif (task.slots < visible).sum() < visible:
        raise AtlasError(
            f"The chunk {task.cube / key} is missing or damaged. Restore it, or delete the cube "
            "and ingest every file again."
        )
    chunk[task.slots, : values.shape[1], : values.shape[2]] = values
    is_revised = visible > 0 and (
        old is None or not np.array_equal(chunk[:visible], old[:visible], layout.dtype != PACKED)
    )
    if is_revised or task.grows:
        ((task.cube / STAGED if is_revised else task.cube) / key).write_bytes(CHUNKS.encode(chunk))
    return is_revised


def _fill(task: IngestTask) -> IngestReceipt:
    layout, band = task.layout, task.band
    buffers = {name: np.empty((len(task.steps), *band.shape), layout.dtype) for name in task.names}
    notes: set[str] = set()
    filled = beyond = 0
    for block in _source_values(task, notes):
        steps = slice(filled, filled := filled + len(block[0][0]))
        for (name, buffer), (stored, packing) in zip(buffers.items(), block, strict=False):
            beyond += pack(stored.ravel(), packing, buffer[steps].ravel(), layout.packing(name))
    staged = []
    for tile in regular_tiles(band.shape, layout.chunk_shape):
        corner = tile.moved(band.y0, band.x0)
        for name, buffer in buffers.items():
            key = layout.chunk_key(name, task.row, task.level, corner)
            if _write_chunk(task, key, buffer[:, *tile.slices], layout.packing(name).fill):
                staged.append(key)
    return {
        "staged": staged,
        "out_of_range": beyond,
        "notes": sorted(notes),
        "fingerprint": task.fingerprint,
    }


def fill_chunks(task: IngestTask) -> tuple[IngestReceipt, bool]:
    """The task's receipt, and whether it is that of an earlier, stopped run."""
    with contextlib.suppress(FileNotFoundError, ValueError):
        receipt = task.receipt.read_json()
        if receipt["fingerprint"] == task.fingerprint:
            return receipt, True
    task.receipt.remove()
    receipt = _fill(task)
    task.receipt.write_json(receipt)
    return receipt, False

"""CSV by tile: a row for each cell that has values."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from atlas._mesh import Tile, regular_tiles
from atlas.formats.text._safe import csv_bytes, csv_text
from atlas.formats.text._template import Texts, numbers
from atlas.publish._edition import Edition, Task
from atlas.publish._names import csv_file, tile_shape
from atlas.publish._stores import StoreReader, blocks_of, pick
from atlas.store._variables import BULKY_VARIABLES, VARIABLES

# The full tables would make every file many times the size.
_LEFT_OUT = ("frequency", "sector_aep_gross", *BULKY_VARIABLES)
_DECIMALS = {"W m-2": 1, "MWh year-1": 1, "MWh": 1, "h year-1": 1, "degree": 2, "kg m-3": 4, "1": 4}
_DEFAULT_DECIMALS = 3
_AXIS_LABELS = {"speed_class": "from{:g}", "horizon": "{:g}y", "exceedance": "p{:g}"}


def _headings(store: StoreReader, name: str) -> Iterator[str]:
    labels = [
        [_AXIS_LABELS.get(dim, "{:g}").format(value) for value in store.dataset[dim].values]
        for dim in VARIABLES[name].dims
    ]
    return ("_".join([name, *place]) for place in itertools.product(*labels))


def _rows(columns: list[tuple[np.ndarray, int]]) -> bytes:
    """Each array is on (cell, ...), with its decimals. Every row ends with an empty field."""
    patterns, values = zip(*(numbers(*column, form="{},") for column in columns), strict=True)
    return Texts("".join(patterns) + "\n", np.hstack(values)).encode()


def _with_heading(rows: bytes, headings: list[str], notes: str) -> bytes:
    """The notes go in the first row's last field, where they disturb no reader of tables."""
    first, _, rest = rows.partition(b"\n")
    lines = [[*headings, "notes"], [*first.decode().split(",")[:-1], csv_text(notes)]]
    return csv_bytes(lines) + rest


def _write_block(edition: Edition, level: int, block: Tile) -> None:
    store = edition.open()
    height = store.heights[level]
    names = [name for name in VARIABLES if name in store and name not in _LEFT_OUT]
    names.sort(key=lambda name: bool(VARIABLES[name].dims))
    decimals = {n: _DECIMALS.get(VARIABLES[n].units, _DEFAULT_DECIMALS) for n in names}
    places = {"lat": store.mesh.lat[block.slices], "lon": store.mesh.lon[block.slices]}
    places |= dict(zip(("row", "column"), np.mgrid[block.slices], strict=True))
    places |= {"height": np.full(block.shape, height)}
    decimals |= {"lat": 6, "lon": 6, "row": 0, "column": 0, "height": 0 if height % 1 == 0 else 2}
    headings = [heading for name in names for heading in _headings(store, name)]
    fields = places | store.fields(names, level, block)
    for part in regular_tiles(block.shape, tile_shape(store.shape)):
        known = np.isfinite(fields["mean_speed"][part.slices])
        if known.any():
            cells = pick(pick(fields, part.slices), known)
            rows = _rows([(values, decimals[name]) for name, values in cells.items()])
            file = edition.folder / csv_file(height, part.moved(block.y0, block.x0))
            file.write_bytes(_with_heading(rows, [*places, *headings], edition.notes))


def csv_tasks(edition: Edition, known: dict[int, np.ndarray]) -> list[Task]:
    """``known`` marks the cells that have a mean speed, at each level."""
    return [
        functools.partial(_write_block, edition, level, block)
        for level, mask in known.items()
        for block in blocks_of(mask.shape)
        if mask[block.slices].any()
    ]

"""One quantity at one height in one file, read on (time, y, x) in the mesh's order."""

import itertools
from typing import NamedTuple

import numpy as np

from atlas._mesh import Tile
from atlas.sources.containers._container import Container, Index
from atlas.sources.containers._encoding import Encoding
from atlas.sources.containers._files import SourceFile
from atlas.sources.recognition._order import Order, as_array, runs

AXES = ("time", "y", "x")


class StoredField(NamedTuple):
    file: SourceFile
    variable: str
    axes: tuple[str | int, ...]
    """For each stored dimension, one of ``AXES`` or the position that is read."""
    rows: Order
    columns: Order
    chunks: tuple[int, int, int] | None
    """Along time, y and x; None if the variable is not stored in chunks."""
    encoding: Encoding
    grid_relative: bool = False
    is_derived: bool = False

    def box(self, steps: range, rows: range, columns: range) -> Index:
        """The stored box that holds these positions."""
        wanted = dict(zip(AXES, (steps, rows, columns), strict=True))
        ends = {axis: sorted((part[0], part[-1])) for axis, part in wanted.items()}
        return tuple(
            slice(ends[axis][0], ends[axis][1] + 1) if isinstance(axis, str) else axis
            for axis in self.axes
        )

    def maps(self, steps: range) -> Index:
        """The stored box that holds every cell at these steps."""
        rows, columns = (range(int(as_array(o).max()) + 1) for o in (self.rows, self.columns))
        return self.box(steps, rows, columns)

    def _read_box(
        self, container: Container, steps: range, rows: range, columns: range, notes: list[str]
    ) -> np.ndarray:
        stored = container.read(self.variable, self.box(steps, rows, columns))
        notes += stored.notes
        named = [axis for axis in self.axes if isinstance(axis, str)]
        values = self.encoding.tidy(stored).transpose([named.index(a) for a in AXES if a in named])
        values = values.reshape(len(steps), len(rows), len(columns))
        return values[:, :: rows.step, :: columns.step]

    def read(self, container: Container, steps: range, tile: Tile, notes: list[str]) -> np.ndarray:
        """Stored numbers, valid until this field is read again."""
        rows, columns = tile.slices
        boxes = list(itertools.product(runs(self.rows[rows]), runs(self.columns[columns])))
        if len(boxes) == 1:
            return self._read_box(container, steps, boxes[0][0][1], boxes[0][1][1], notes)
        values = np.empty((len(steps), *tile.shape), self.encoding.dtype)
        for (to_rows, from_rows), (to_columns, from_columns) in boxes:
            part = self._read_box(container, steps, from_rows, from_columns, notes)
            values = values.astype(np.promote_types(values.dtype, part.dtype), copy=False)
            values[:, to_rows, to_columns] = part
        return values

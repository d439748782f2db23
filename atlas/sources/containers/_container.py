"""Named arrays with attributes: what every file format is read as."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from atlas.sources.containers._files import SourceFile
from atlas.sources.containers._limits import check_size

Index = tuple[int | slice, ...]
"""One entry a dimension. Slices have a start and a stop, and no step."""


@dataclass
class Variable:
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] | None = None
    """None where any part can be read without decoding the rest."""
    compute: Callable[[Index], np.ndarray] | None = None
    """Gives the values of a variable that a kind of source derives from the stored ones."""
    is_borrowed: bool = False
    """From another group or file. It may place the wind, but is not that wind."""

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def whole(self) -> Index:
        return tuple(slice(0, size) for size in self.shape)

    def at(self, positions: Mapping[Any, int]) -> Index:
        """These positions along some dimensions, and all of the others."""
        return tuple(map(positions.get, self.dims, self.whole))

    def text(self, *names: str) -> str:
        """The first of these attributes that is there, stripped; else an empty text."""
        return next((str(self.attrs[name]).strip() for name in names if name in self.attrs), "")


class Node(NamedTuple):
    """What lies directly in one group."""

    attrs: dict[str, Any]
    variables: dict[str, Variable]
    groups: list[str]


class StoredValues(NamedTuple):
    """Values as they are stored, valid until the same variable and level is read again."""

    values: np.ndarray
    absent: np.ndarray | None = None
    """True where the store holds nothing."""
    notes: tuple[str, ...] = ()


class Container:
    """An open file or store. One thread uses it."""

    format = ""
    # A kind of source may set these.
    assumptions: tuple[str, ...] = ()
    empty_steps: Sequence[Sequence[int]] = ()
    """Start and stop of each stretch of the time axis that only holds a place."""
    revision: int | None = None
    north_doubt_degrees = 0.0

    def __init__(self, file: SourceFile) -> None:
        self.file = file
        self.attrs: dict[str, Any] = {}
        self.variables: dict[str, Variable] = {}

    def read_stored(self, name: str, index: Index) -> StoredValues:
        """A variable in a group is named by its path."""
        raise NotImplementedError

    def node(self, path: str) -> Node:
        return Node(self.attrs, self.variables, [])

    def written(self, name: str, axis: int) -> range | None:
        """The positions along an axis beyond which nothing is stored, if that is known."""
        return None

    def close(self) -> None:
        """Release the file."""

    def read(self, name: str, index: Index) -> StoredValues:
        variable = self.variables.get(name)
        if variable and variable.compute:
            return StoredValues(variable.compute(index))
        return self.read_stored(name, index)

    def values(self, name: str, index: Index | None = None) -> np.ndarray:
        """A variable's stored values, in an array that is the caller's to keep."""
        variable = self.variables[name]
        index = index or variable.whole
        check_size(
            f"{self.file}: {name}", math.prod(shape_of(index)) * variable.dtype.itemsize, "bytes"
        )
        self.check_chunks(variable)
        return np.array(self.read(name, index).values)

    def check_chunks(self, variable: Variable) -> None:
        size = math.prod(variable.chunks or ()) * variable.dtype.itemsize
        check_size(f"{self.file}: {variable.name}", size, "bytes in a chunk")

    def add(self, name: str, dims: tuple[str, ...], values: np.ndarray, **attrs: Any) -> None:
        """Add a small variable that the file implies."""
        self.variables[name] = Variable(
            name, dims, values.shape, values.dtype, attrs, compute=values.__getitem__
        )


def shape_of(index: Index) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in index if isinstance(part, slice))

"""A group of a NetCDF file or Zarr store, seen as a file of its own."""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from atlas.sources.containers._container import Container, Index, Node, StoredValues, Variable
from atlas.sources.containers._limits import check_size

Tree = dict[str, Node]


def tree_of(whole: Container) -> Tree:
    """Every group by its path. That of the top is empty."""
    tree, waiting = {}, [""]
    for path in waiting:
        check_size(str(whole.file), len(waiting), "groups")
        tree[path] = whole.node(path)
        waiting += [posixpath.join(path, name) for name in tree[path].groups]
    return tree


class Group(Container):
    """Its own variables, and the coordinates that it can borrow from other groups."""

    def __init__(self, whole: Container, path: str, tree: Tree | None = None) -> None:
        self.file, self.format = whole.file._replace(group=path), whole.format
        self._whole, self._homes = whole, dict[str, str]()
        if tree:
            self._tree = tree

    @cached_property
    def _tree(self) -> Tree:
        return tree_of(self._whole)

    @property
    def _lineage(self) -> list[str]:
        """From the group itself up to the top."""
        parts = self.file.group.split("/")
        return ["/".join(parts[:depth]) for depth in range(len(parts), -1, -1)]

    @cached_property
    def attrs(self) -> dict[str, Any]:  # type: ignore[override]
        return {k: v for path in self._lineage[::-1] for k, v in self._tree[path].attrs.items()}

    def _offers(self) -> Iterator[tuple[str, str]]:
        """Groups and names, the best first: as CF has it, then what only one group holds."""
        own = self._tree[self.file.group].variables
        yield from ((self.file.group, name) for name in own)
        for variable in own.values():
            for path in f"{variable.text('coordinates')} {variable.text('grid_mapping')}".split():
                yield posixpath.split(
                    posixpath.normpath(posixpath.join("/", self.file.group, path))[1:]
                )
        yield from ((path, name) for path in self._lineage for name in self._tree[path].variables)
        dims = {dim for variable in own.values() for dim in variable.dims}
        counts = Counter(name for node in self._tree.values() for name in node.variables)
        for path, node in self._tree.items():
            for name, variable in node.variables.items():
                if counts[name] == 1 and variable.dims and set(variable.dims) <= dims:
                    yield path, name

    @cached_property
    def variables(self) -> dict[str, Variable]:  # type: ignore[override]
        found: dict[str, Variable] = {}
        sizes: dict[str, int] = {}
        for path, name in self._offers():
            variable = self._tree[path].variables.get(name) if path in self._tree else None
            if not variable or name in found:
                continue
            is_borrowed = path != self.file.group
            if is_borrowed and any(sizes.get(d, n) != n for d, n in variable.sizes.items()):
                continue
            attrs = dict(variable.attrs)
            for key in {"coordinates", "grid_mapping"} & set(attrs):
                attrs[key] = re.sub(r"\S*/", "", variable.text(key))
            found[name] = replace(variable, attrs=attrs, is_borrowed=is_borrowed)
            self._homes[name], sizes = path, variable.sizes | sizes
        return found

    def _path(self, name: str) -> str:
        return posixpath.join(self._homes.get(name, self.file.group), name)

    def read(self, name: str, index: Index) -> StoredValues:
        # A worker reads the group's own arrays without walking the tree.
        return super().read(name, index) if self._homes else self.read_stored(name, index)

    def read_stored(self, name: str, index: Index) -> StoredValues:
        return self._whole.read_stored(self._path(name), index)

    def written(self, name: str, axis: int) -> range | None:
        return self._whole.written(self._path(name), axis)

"""Kinds of source. Each module here says in CF's terms what one producer's files leave unsaid.

A module has a ``NAME``, ``matches(container)`` and usually ``adapt(container, heights)``, which
changes attributes or adds variables in memory. The attribute ``usual_height`` places wind that
states no height. Dropping a module into this folder registers it.
"""

import functools
import importlib
import pkgutil
import re
from types import ModuleType

import numpy as np

from atlas.sources.containers._container import Container


@functools.cache
def _modules() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}") for name in names]


def _split_tables(container: Container) -> None:
    """A compound variable of positions gives one variable for each of its fields."""
    for table in list(container.variables.values()):
        fields = [name for name in table.dtype.names or () if re.match("lat|lon", name, re.I)]
        if len(fields) == 2 and container.format != "HDF5":
            values = container.values(table.name)
            for name in set(fields) - set(container.variables):
                container.add(name, table.dims, np.ascontiguousarray(values[name]))


def adapt(container: Container, heights: list[float] | None) -> str:
    """Apply the first kind that matches, and name it. ``heights`` are those that the job wants."""
    _split_tables(container)
    for kind in _modules():
        if kind.matches(container):
            if hasattr(kind, "adapt"):
                kind.adapt(container, heights)
            return kind.NAME
    return "CF data"

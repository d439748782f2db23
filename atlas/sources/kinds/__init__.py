"""Kinds of source. Each module here says in CF's terms what one producer's files leave unsaid.

A module has a ``NAME``, ``matches(container)`` and usually ``adapt(container, heights)``, which
changes attributes or adds variables in memory. The attribute ``usual_height`` places wind that
states no height. Dropping a module into this folder registers it.
"""

import functools
import importlib
import pkgutil
from types import ModuleType

from atlas.sources.containers._container import Container


@functools.cache
def _modules() -> list[ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}") for name in names]


def adapt(container: Container, heights: list[float] | None) -> str:
    """Apply the first kind that matches, and name it. ``heights`` are those that the job wants."""
    for kind in _modules():
        if kind.matches(container):
            if hasattr(kind, "adapt"):
                kind.adapt(container, heights)
            return kind.NAME
    return "CF data"

"""Gridded ocean winds from satellites: scatterometers, radiometers and blends of them."""

import re

from atlas.sources.containers._container import Container

NAME = "Satellite winds"
_CLUE = re.compile(
    r"scatterometer|satellite|\b(ascat|quikscat|ccmp|windsat|metop)|sea ?winds", re.I
)
_KEYS = ("title", "summary", "source", "platform", "sensor", "instrument", "keywords")


def matches(container: Container) -> bool:
    return any(_CLUE.search(str(container.attrs.get(key, ""))) for key in _KEYS)


def adapt(container: Container, heights: list[float] | None) -> None:
    """Such products give the wind at 10 m, and often do not say so."""
    for variable in container.variables.values():
        variable.attrs["usual_height"] = 10.0

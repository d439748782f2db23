"""Mesoscale time series of the New European Wind Atlas."""

from atlas.sources.containers._container import Container

NAME = "NEWA"


def matches(container: Container) -> bool:
    names = set(container.variables)
    has_wind = {"WS", "WD"} <= names or {"WS10", "WD10"} <= names
    return has_wind and bool({"XLON", "west_east"} & names)


def adapt(container: Container, heights: list[float] | None) -> None:
    """Directions are from true north, though the mesh is WRF's."""
    for name in {"WD", "WD10"} & set(container.variables):
        container.variables[name].attrs.setdefault("standard_name", "wind_from_direction")

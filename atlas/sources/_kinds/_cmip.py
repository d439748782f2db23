"""Climate model output under the names of CMIP and CORDEX."""

from atlas.sources._container import Container

NAME = "CMIP or CORDEX data"
_NEAR_SURFACE = {"uas", "vas"}


def matches(container: Container) -> bool:
    return bool(_NEAR_SURFACE & set(container.variables))


def adapt(container: Container, heights: list[float] | None) -> None:
    """Tools that cut and join such files often drop their scalar height."""
    for name in _NEAR_SURFACE & set(container.variables):
        container.variables[name].attrs["usual_height"] = 10.0

"""Climate model output under the names of CMIP and CORDEX."""

from atlas.sources.containers._container import Container

NAME = "CMIP or CORDEX data"
_NEAR_SURFACE = {"uas", "vas"}
_AIR_HEIGHT = 2.0


def matches(container: Container) -> bool:
    return bool(_NEAR_SURFACE & set(container.variables))


def adapt(container: Container, heights: list[float] | None) -> None:
    """Tools that cut and join such files often drop their scalar height, or keep the air's."""
    height = container.variables.get("height")
    if height and not height.dims and container.values("height") <= _AIR_HEIGHT:
        del container.variables["height"]
    for name in _NEAR_SURFACE & set(container.variables):
        container.variables[name].attrs["usual_height"] = 10.0

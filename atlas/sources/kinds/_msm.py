"""The Japan Meteorological Agency's mesoscale model, in the daily surface files of RISH, Kyoto."""

from atlas.sources.containers._container import Container

NAME = "JMA MSM"
_WIND_SCALE = "0.0061162"


def matches(container: Container) -> bool:
    names = set(container.variables)
    if not {"u", "v"} <= names or len(container.variables["u"].dims) != 3:
        return False
    has_own_scale = container.variables["u"].text("scale_factor").startswith(_WIND_SCALE)
    words = " ".join(map(str, container.attrs.values())).lower()
    return has_own_scale or bool({"psea", "r1h", "ncld"} & names) or "msm" in words


def adapt(container: Container, heights: list[float] | None) -> None:
    for name in ("u", "v"):
        container.variables[name].attrs["usual_height"] = 10.0
    for name, standard in (("temp", "air_temperature"), ("rh", "relative_humidity")):
        if name in container.variables:
            container.variables[name].attrs.setdefault("standard_name", standard)

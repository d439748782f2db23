"""NREL's WIND Toolkit: HDF5 arrays on (time, site), with a table of sites."""

import numpy as np

from atlas._errors import InputError
from atlas.sources.containers._container import Container, Variable

NAME = "NREL WIND Toolkit"
_USUAL_UNITS = {
    "windspeed": "m/s",
    "winddirection": "degrees",
    "temperature": "C",
    "pressure": "Pa",
    "relativehumidity": "%",
}


def matches(container: Container) -> bool:
    return container.format == "HDF5" and bool({"meta", "coordinates"} & set(container.variables))


def _add_sites(container: Container) -> int:
    if "meta" in container.variables:
        table = container.values("meta")
        columns = {name.lower(): table[name] for name in table.dtype.names or ()}
    else:
        table = container.values("coordinates")
        columns = dict(zip(("latitude", "longitude"), table.T, strict=False))
    if not {"latitude", "longitude"} <= set(columns):
        raise InputError("The table of sites has no latitude and longitude. Add those columns.")
    for name in {"latitude", "longitude", "elevation"} & set(columns):
        container.add(name, ("site",), np.ascontiguousarray(columns[name]))
    return len(columns["latitude"])


def _unpack(variable: Variable) -> None:
    """Here the scale factor divides, unless an offset comes with it."""
    attrs = variable.attrs
    scale = float(np.ravel(attrs.pop("scale_factor", 1))[0])
    if offset := float(np.ravel(attrs.pop("add_offset", 0))[0]):
        attrs.update(scale_factor=scale, add_offset=offset)
    elif scale:
        attrs["scale_factor"] = 1 / float(f"{scale:.7g}")


def adapt(container: Container, heights: list[float] | None) -> None:
    time = container.variables["time_index"]
    time.dims = ("time",)
    shape = (time.shape[0], _add_sites(container))
    for name, variable in container.variables.items():
        quantity = name.split("_")[0]
        if variable.shape == shape and quantity in _USUAL_UNITS:
            variable.dims = ("time", "site")
            variable.attrs.setdefault("units", _USUAL_UNITS[quantity])
            _unpack(variable)
            if quantity == "winddirection":
                variable.attrs["standard_name"] = "wind_from_direction"

"""NREL's WIND Toolkit: HDF5 arrays on (time, site) or (time, y, x), with a table of places."""

import numpy as np

from atlas._errors import InputError
from atlas.sources.containers._container import Container, Variable
from atlas.sources.containers._hdf5 import TIME_TABLES

NAME = "NREL WIND Toolkit"
_SHORT = {"lat": "latitude", "lon": "longitude"}
_USUAL_UNITS = {
    "windspeed": "m/s",
    "winddirection": "degrees",
    "temperature": "C",
    "pressure": "Pa",
    "relativehumidity": "%",
}


def matches(container: Container) -> bool:
    return container.format == "HDF5" and bool({"meta", "coordinates"} & set(container.variables))


def _add_places(container: Container) -> dict[str, int]:
    """The sizes of the dimensions that they lie on."""
    table = container.values("meta" if "meta" in container.variables else "coordinates")
    names = table.dtype.names or ()
    columns = {_SHORT.get(name.lower(), name.lower()): table[name] for name in names}
    columns = columns or dict(
        zip(("latitude", "longitude"), np.moveaxis(table, -1, 0), strict=False)
    )
    if not {"latitude", "longitude"} <= set(columns):
        raise InputError("The table of sites has no latitude and longitude. Add those columns.")
    dims = ("site",) if columns["latitude"].ndim == 1 else ("y", "x")
    for name in {"latitude", "longitude", "elevation"} & set(columns):
        container.add(name, dims, np.ascontiguousarray(columns[name]))
    return container.variables["latitude"].sizes


def _unpack(variable: Variable) -> None:
    """Here the scale factor divides, unless an offset comes with it."""
    attrs = variable.attrs
    scale = float(np.ravel(attrs.pop("scale_factor", 1))[0])
    if offset := float(np.ravel(attrs.pop("add_offset", 0))[0]):
        attrs.update(scale_factor=scale, add_offset=offset)
    elif scale:
        attrs["scale_factor"] = 1 / float(f"{scale:.7g}")


def adapt(container: Container, heights: list[float] | None) -> None:
    time = next(container.variables[name] for name in TIME_TABLES if name in container.variables)
    time.dims = ("time",)
    places = _add_places(container)
    shape = (time.shape[0], *places.values())
    # The whole grid holds the model's own kelvins.
    units = _USUAL_UNITS | ({"temperature": "K"} if len(places) == 2 else {})
    for name, variable in container.variables.items():
        quantity = name.split("_")[0]
        if variable.shape == shape and quantity in _USUAL_UNITS:
            variable.dims = ("time", *places)
            variable.attrs.setdefault("units", units[quantity])
            _unpack(variable)
            if quantity == "winddirection":
                variable.attrs["standard_name"] = "wind_from_direction"

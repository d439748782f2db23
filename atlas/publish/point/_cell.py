"""One cell of an atlas: finding it, and all that is known of it."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from atlas._errors import InputError
from atlas.publish._finest import Cell
from atlas.publish.point._keys import CellValues, TerrainValues
from atlas.store._open import mesh_of
from atlas.store._variables import AXIS_ATTRS, HEIGHT_ORIGINS
from atlas.wind.geometry._locate import distance, locate

if TYPE_CHECKING:
    import xarray as xr


def check_place(lat: float, lon: float) -> None:
    if not (abs(lat) <= 90 and -180 <= lon <= 360):
        raise InputError(
            f"Latitude {lat:g}, longitude {lon:g} is not on Earth. Give decimal degrees: "
            "latitude from -90 to 90, and longitude from -180 to 360."
        )


def find_cell(dataset: "xr.Dataset", lat: float, lon: float) -> tuple[int, int]:
    """The row and column of the cell that holds a place in degrees."""
    check_place(lat, lon)
    mesh = mesh_of(dataset)
    row, column = locate(mesh, lat, lon)
    if np.isfinite(row):
        return int(row + 0.5), int(column + 0.5)
    gaps = distance(mesh.lat, mesh.lon, lat, lon)
    nearest = np.unravel_index(gaps.argmin(), mesh.shape)
    swapped = abs(lon) <= 90 and np.isfinite(locate(mesh, lon, lat)[0])
    raise InputError(
        f"Latitude {lat:g}, longitude {lon:g} is outside the atlas. The nearest "
        f"{'site' if mesh.is_scattered else 'cell'} is {gaps[nearest] / 1000:,.1f} km away, at "
        f"latitude {mesh.lat[nearest]:.4f}, longitude {mesh.lon[nearest]:.4f}. "
        + ("The two may be swapped." if swapped else "Check the place and its signs.")
    )


def height_index(dataset: "xr.Dataset", height: float) -> int:
    heights = dataset["height"].values
    if not np.isclose(heights, height, rtol=1e-5).any():
        raise InputError(
            f"The atlas has no height of {height:g} m. Choose from "
            f"{', '.join(f'{known:g}' for known in heights)}, or add it to [climate] hub_heights "
            "and build again."
        )
    return int(np.abs(heights - height).argmin())


def _listed(values: np.ndarray) -> Any:
    return np.where(np.isnan(values), None, values.astype(object)).tolist()  # type: ignore[call-overload]


def _values(cell: "xr.Dataset", every_height: "xr.Dataset") -> dict[str, object]:
    """The keys are the store's own names."""
    names = sorted(map(str, cell.data_vars))
    return {
        **{name: float(cell[name]) for name in ("lat", "lon", "height")},
        **{axis: cell[axis].values.tolist() for axis in AXIS_ATTRS if axis in cell.dims},
        **{name: _listed(cell[name].values) for name in names},
        "profile": {name: _listed(every_height[name].values) for name in ("height", "mean_speed")},
        "units": {name: cell[name].attrs["units"] for name in names},
    }


def cell_values(dataset: "xr.Dataset", row: int, column: int, level: int) -> CellValues:
    every_height = dataset.isel(y=row, x=column)
    cell = every_height.isel(height=level)
    own = {
        "row": row,
        "column": column,
        "height_origin": HEIGHT_ORIGINS[int(cell["height_origin"])],
        "orography": _listed(cell["orography"].values) if "orography" in cell.coords else None,
    }
    return cast(CellValues, own | _values(cell, every_height))


def terrain_values(cell: Cell, height: float) -> TerrainValues:
    every_height = cell.store.dataset.isel(y=cell.row, x=cell.column)
    keys = "area", "cell_size", "reference", "flow_model", "warnings"
    own = {key: every_height.attrs[key] for key in keys}
    return cast(TerrainValues, own | _values(every_height.sel(height=height), every_height))

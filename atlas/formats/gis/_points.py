"""Places with their properties, from a table or from a GIS file."""

from collections.abc import Collection

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats.gis._vectors import is_vector_file, read_layer
from atlas.formats.text._cells import name_key
from atlas.formats.text._table import Table, read_table


def read_places(
    path: AnyPath, known: Collection[str], positions: Collection[str], max_bytes: int
) -> Table:
    """A GIS file's points become the columns lat and lon and, on a map in metres, easting and
    northing. Fields named like ``positions`` are dropped: they go stale when a point is moved."""
    if not is_vector_file(path):
        return read_table(path, known, max_bytes=max_bytes)
    import shapely
    from pyproj import CRS

    layer = read_layer(path, dimension=0)
    if (wrong := shapely.get_num_coordinates(layer.shapes) != 1).any():
        raise InputError(f"{path}: feature {wrong.argmax() + 1} is not one point. Correct it.")
    stale = set(map(name_key, positions))
    columns = {name: cells for name, cells in layer.fields.items() if name_key(name) not in stale}
    if layer.crs:
        columns["lon"], columns["lat"] = shapely.get_coordinates(layer.in_degrees(path)).T
    if not layer.crs or CRS(layer.crs).axis_info[0].unit_name == "metre":
        columns["easting"], columns["northing"] = shapely.get_coordinates(layer.shapes).T
    return Table.of_features(
        str(path), {name: np.asarray(x).tolist() for name, x in columns.items()}
    )

import numpy as np
import pytest
import rasterio
import xarray as xr

from atlas import InputError
from atlas._mesh import Tile
from atlas.formats.gis._flow_file import read_flow_file


def foreign_flow():
    axes = {"x": [0.0, 10, 20], "sector": [360.0, 120, 240], "y": [10.0, 0], "height": [90.0, 50]}
    flow = xr.Dataset(coords=axes)
    ratio = 1 + flow.x / 100 + flow.sector % 360 / 1000 + flow.y / 1e4 + flow.height / 1e6
    turning = (0 * ratio + np.pi / 18).assign_attrs(units="radians")
    return flow.assign(speed_ratio=ratio, turning=turning).roll(sector=1, roll_coords=True)


def test_a_flow_file_may_order_its_axes_freely(tmp_path):
    foreign_flow().to_netcdf(tmp_path / "f.nc")
    flow = read_flow_file(tmp_path / "f.nc")
    row, column = rasterio.transform.rowcol(flow.layout.transform, 20, 10)
    ratio, turning = flow.read(Tile(row, row + 1, column, column + 1), 0).squeeze()
    assert flow.heights == (50, 90)
    assert ratio == pytest.approx(1.20105 + np.array([0, 0.12, 0.24]))
    assert turning == pytest.approx(10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda flow: flow.drop_vars("turning"), "turning is missing"),
        (lambda flow: flow.drop_vars("height"), "no coordinate height"),
        (lambda flow: flow.assign_coords(sector=[0, 30, 60]), "evenly spaced centres"),
        (lambda flow: flow.assign_coords(x=[0, 10, 50]), "evenly spaced points"),
        (lambda flow: flow.assign_attrs(format_version=99), "newer"),
    ],
)
def test_an_unclear_flow_file_is_refused(tmp_path, spoil, message):
    spoil(foreign_flow()).to_netcdf(tmp_path / "f.nc")
    with pytest.raises(InputError, match=message):
        read_flow_file(tmp_path / "f.nc")

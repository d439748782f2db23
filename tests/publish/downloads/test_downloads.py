import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer
from scipy.special import gamma

from atlas.formats._resource import ResourcePoints
from atlas.formats.mascot._mrg import read_mrg
from atlas.publish._edition import Edition
from atlas.publish._products import write_kml_and_downloads
from atlas.publish._stores import StoreReader, open_stores
from atlas.publish.downloads._resource_grids import resource_grid_work
from atlas.publish.downloads._square_grid import square_grid
from atlas.store._location import Location
from tests import plain
from tests.kml_support import HOSTILE
from tests.publish.published import LAMBERT, MESHES, known_cells


@pytest.mark.parametrize("kind", MESHES)
def test_a_geotiff_has_each_cells_value_at_its_place(atlas_on, kind):
    case = atlas_on(kind)
    level = case.atlas.sel(height=80)
    for name in ("mean_speed", "risk_std_percent", "prevailing_direction", "power_density"):
        with rasterio.open(case.products / f"geotiff/{name}_80m.tif") as file:
            lon = level.lon.values % 360 if kind == "dateline" else level.lon.values
            project = Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True)
            places = zip(*project.transform(lon.ravel(), level.lat.values.ravel()), strict=True)
            rows, columns = rasterio.transform.rowcol(file.transform, *zip(*places, strict=True))
            np.testing.assert_array_equal(file.read(1)[rows, columns], level[name].values.ravel())
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert file.tags()["title"] == HOSTILE
            assert "Model error is left out" in file.tags()["comment"]
            assert file.units == (level[name].units,)
            assert kind in ("curvilinear", "sites") or file.shape == level.lat.shape


@pytest.mark.parametrize("kind", MESHES)
def test_the_netcdf_is_the_atlas(atlas_on, kind):
    case = atlas_on(kind)
    with xr.open_dataset(case.products / "atlas.nc") as copy:
        xr.testing.assert_identical(copy, case.atlas.assign_attrs(title=HOSTILE))


def test_a_large_atlass_netcdf_is_lean_and_says_so(atlas_on, tmp_path, runner, monkeypatch):
    made = atlas_on("long")
    monkeypatch.setattr("atlas.publish._products.MANY_CELLS", 5)
    settings = made.settings.model_copy(update={"products": ("netcdf",)})
    write_kml_and_downloads(made.release, Location.of(tmp_path), settings, runner)
    lean = xr.load_dataset(tmp_path / "atlas.nc")
    left_out = set(made.atlas.data_vars) - set(lean.data_vars)
    assert "monthly_mean_speed_by_year" in left_out
    assert set(lean.only_in_atlas_zarr.split()) == left_out
    for name, values in lean.data_vars.items():
        np.testing.assert_allclose(values, made.atlas[name], rtol=2.0**-16 * (values.ndim > 3))


@pytest.mark.parametrize("kind", MESHES)
def test_csv_tiles_hold_every_known_cell_once(atlas_on, kind):
    case = atlas_on(kind)
    tables = [pd.read_csv(file) for file in case.products.glob("csv/80m/*.csv")]
    for table in tables:
        (notes,) = table["notes"].dropna()
        assert notes.startswith(f"'{HOSTILE}")
        assert "Model error is left out" in notes
    table = pd.concat(tables).sort_values(["row", "column"])
    assert table[["row", "column"]].values.tolist() == [
        [y, x] for y, x, _ in known_cells(case.atlas)
    ]
    cells = case.atlas.sel(height=80).isel(y=xr.DataArray(table.row), x=xr.DataArray(table.column))
    for heading, values in {
        "lat": cells.lat,
        "lon": cells.lon,
        "mean_speed": cells.mean_speed,
        "risk_std_percent": cells.risk_std_percent,
        "annual_anomaly_percent_2001": cells.annual_anomaly_percent.sel(year=2001),
        "hourly_mean_speed_1": cells.hourly_mean_speed.sel(hour=1),
        "class_frequency_292.5_from6": cells.class_frequency.sel(sector=292.5, speed_class=6),
    }.items():
        np.testing.assert_allclose(table[heading], values, atol=0.000501)
    if "aep" in cells:
        expected = cells.aep_exceedance.sel(horizon=10, exceedance=90)
        np.testing.assert_allclose(table["aep_exceedance_10y_p90"], expected, atol=0.0501)


def wasp_rows(file):
    """By the format's columns: x, y, elevation, height, c, k, power, sectors, then by sector."""
    widths = [10, 10, 10, 8, 5, 5, 6, 15, 3, *[4, 4, 5] * 16]
    lines = file.read_text().splitlines()[file.suffix == ".wrg" :]
    assert {len(line) for line in lines} == {280}
    return np.genfromtxt(lines, delimiter=widths, ndmin=2)[:, 1:]


@pytest.mark.parametrize("kind", MESHES)
def test_each_point_of_a_wasp_file_has_the_energy_fit_of_the_nearest_cell(atlas_on, kind):
    case = atlas_on(kind)
    level, stem = case.atlas.sel(height=80), case.products / "grids/atlas_80m"
    rows = wasp_rows(stem.with_suffix(".rsf" if kind == "sites" else ".wrg"))
    project = Transformer.from_crs(4326, CRS(stem.with_suffix(".prj").read_text()), always_xy=True)
    x, y = np.reshape(project.transform(level.lon.values, level.lat.values), (2, -1))
    used = rows[rows[:, 8::3].sum(axis=1) > 0]
    # The power density tells which cell a row is from.
    power = np.nan_to_num(level.power_density.values.ravel())
    cells = np.abs(used[:, 6:7] - power).argmin(axis=1)
    gaps = np.hypot(used[:, :1] - x, used[:, 1:2] - y)
    slack = 1.5 if kind == "curvilinear" else 1.01
    assert (gaps[np.arange(len(used)), cells] <= slack * gaps.min(axis=1) + 1).all()
    assert len(set(cells)) >= 0.9 * np.count_nonzero(power)
    for column, name in ((4, "energy_weibull_scale"), (5, "energy_weibull_shape")):
        np.testing.assert_allclose(used[:, column], level[name].values.ravel()[cells], atol=0.0051)
    np.testing.assert_allclose(used[:, 8::3].sum(axis=1), 1000, atol=8)
    if kind != "sites":
        nx, ny, x0, y0, cell = map(int, stem.with_suffix(".wrg").read_text().split()[:5])
        expected = [[x0 + i * cell, y0 + j * cell] for j in range(ny) for i in range(nx)]
        assert rows[:, :2].tolist() == expected


def test_sectors_count_from_grid_north(atlas_on):
    """Against the source's own hours, turned by the convergence of the meridians."""
    case = atlas_on("projected")
    cell, row = (
        case.atlas.sel(height=80).isel(y=0, x=0),
        wasp_rows(case.products / "grids/atlas_80m.wrg")[0],
    )
    to_grid = Transformer.from_crs(4326, LAMBERT)
    x, y = to_grid.transform([float(cell.lat), float(cell.lat) + 1e-4], [float(cell.lon)] * 2)
    north = np.arctan2(x[1] - x[0], y[1] - y[0])
    assert np.degrees(north) < -15
    hours = case.wind.sel(height=80).isel(y=0, x=0)
    turned = (hours.u.values + 1j * hours.v.values) * np.exp(-1j * north)
    sector = plain.sector_of(turned.real, turned.imag)
    np.testing.assert_allclose(row[8::3] / 1000, np.bincount(sector) / len(sector), atol=0.005)
    power = row[8::3] / 1000 * (row[9::3] / 10) ** 3 * gamma(1 + 300 / row[10::3])
    cubes = np.abs(turned) ** 3
    assert power.sum() == pytest.approx(cubes.mean(), rel=0.01)
    # One sector's power has too few hours behind it to compare, but the direction of all has not.
    towards = -1j * np.exp(-1j * np.radians(cell.sector.values))
    miss = np.angle((power * towards).sum() / (cubes * turned / np.abs(turned)).sum(), deg=True)
    assert abs(miss) < 1
    assert np.abs(row[8::3] / 10 - cell.sector_frequency).max() > 1


def test_a_mascot_grid_runs_y_fastest_with_gross_energy_shared_among_sectors(atlas_on):
    case = atlas_on("projected")
    level = case.atlas.sel(height=40).transpose("x", "y", ...)
    grid, corner, pieces = read_mrg(case.products / "grids/atlas_40m.mrg")
    points = ResourcePoints.concatenate(list(pieces))
    assert (grid.nx, grid.ny, grid.cell, corner.height) == (5, 4, 3000, 40)
    assert (corner.latitude, corner.longitude) == pytest.approx(
        (level.lat.values[0, 0], level.lon.values[0, 0]), abs=1e-4
    )
    assert points.y[:5].tolist() == [300_000, 303_000, 306_000, 309_000, 300_000]
    speed, gross = (
        np.nan_to_num(level[name].values.ravel()) for name in ("mean_speed", "aep_gross")
    )
    np.testing.assert_allclose(points.mean_speed, speed, atol=0.0051)
    np.testing.assert_allclose(points.energy_wh, 1e6 * gross, rtol=1e-6)
    np.testing.assert_allclose(points.sector_energy_wh.sum(axis=1), 1e6 * gross, rtol=1e-5)
    mean = (points.sector_frequency * points.sector_mean_speed).sum(axis=1)
    np.testing.assert_allclose(mean, speed, rtol=0.01)
    assert "Model error is left out" in (case.products / "grids/README.txt").read_text()


def test_a_mascot_grid_of_several_blocks_has_the_wasp_grids_points(atlas_on):
    stem = atlas_on("long").products / "grids/atlas_80m"
    grid, _, pieces = read_mrg(stem.with_suffix(".mrg"))
    points = ResourcePoints.concatenate(list(pieces))
    rows = wasp_rows(stem.with_suffix(".wrg")).reshape(grid.ny, grid.nx, -1)
    for column, values in ((0, points.x), (1, points.y), (4, points.scale)):
        np.testing.assert_array_equal(values, rows[..., column].T.ravel())


def test_a_block_of_a_grid_reads_only_the_cells_near_it(atlas_on, tmp_path, monkeypatch):
    case, sizes, read = atlas_on("long"), [], StoreReader.array
    (store,) = open_stores(case.release.location, case.settings)
    edition = Edition.of(case.release, Location.of(tmp_path), case.settings)
    (work,) = resource_grid_work(edition, store, square_grid(store.mesh), None)

    def counted(*arguments):
        values = read(*arguments)
        sizes.append(values.shape[-2])
        return values

    monkeypatch.setattr(StoreReader, "array", counted)
    work.tasks[-1]()
    assert 0 < max(sizes) < store.shape[0] / 2


def test_the_same_release_gives_the_same_bytes(atlas_on, tmp_path, runner):
    def contents(folder):
        return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}

    case = atlas_on("projected")
    write_kml_and_downloads(case.release, Location.of(tmp_path), case.settings, runner)
    assert contents(tmp_path) == contents(case.products)

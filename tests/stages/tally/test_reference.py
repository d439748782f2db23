import numpy as np
import pytest

import atlas
from tests.support import append_zarr, assert_same_atlas, build, load, synthetic_wind, write_zarr


def coarse_wind(years):
    """On the corners of a box round the fine mesh, with another weather in each."""
    wind = synthetic_wind(years=years, shape=(2, 2), heights=(10.0,), seed=1)
    wind = wind * (1 + 0.03 * (wind.time.dt.year - 2000) * (wind.lat > 43))
    wind = wind.round(2).transpose("time", "height", "lat", "lon")
    return wind.assign_coords(
        lat=wind.lat.copy(data=[42.98, 43.03]), lon=wind.lon.copy(data=[141, 141.1])
    )


@pytest.fixture
def coarse(tmp_path):
    return write_zarr(coarse_wind(range(1999, 2005)), tmp_path / "coarse.zarr")


def annual(wind):
    return np.hypot(wind.u, wind.v).groupby("time.year").mean().isel(height=0, drop=True)


def test_the_reference_is_interpolated_to_each_cell(wind, source, coarse, out):
    report = build(source, out, reference={"path": coarse})
    assert "2001-2003 corrected to 1999-2004" in report["caveats"]["long_term"]
    long = annual(coarse_wind(range(1999, 2005))).interp(lat=wind.lat, lon=wind.lon)
    series = long * annual(wind).mean("year") / long.sel(year=slice(2001, 2003)).mean("year")
    result = load(out).isel(height=0)
    np.testing.assert_allclose(result.annual_mean_speed, series, rtol=1e-6)
    variability = 100 * series.std("year") / series.mean("year")
    np.testing.assert_allclose(result.interannual_std_percent, variability, rtol=1e-5)
    np.testing.assert_allclose(result.frequency.sum(["sector", "speed_bin"]), 100, rtol=1e-5)


def test_a_new_reference_year_reads_no_fine_data(source, coarse, out, tmp_path):
    reference = {"path": coarse, "period": {"latest_years": 6}}
    build(source, out, reference=reference)
    append_zarr(coarse_wind([2005]), coarse)
    report = build(source, out, reference=reference)
    assert (report["years_tallied"], report["reference_years_tallied"]) == ({}, {"2005": "new"})
    assert report["changes"]["reference"]["years_removed"] == [1999]
    build(source, tmp_path / "scratch", reference=reference)
    assert_same_atlas(out, tmp_path / "scratch")


def test_a_reference_must_cover_the_years_and_the_cells(wind, source, coarse, out, tmp_path):
    with pytest.raises(atlas.InputError, match="no complete 2003"):
        build(source, out, reference={"path": coarse, "period": {"last_year": 2002}})
    with pytest.raises(atlas.InputError, match="partial years"):
        build(source, out, reference={"path": coarse}, climate={"allow_partial_years": True})
    far = write_zarr(
        wind.assign_coords(lat=wind.lat.copy(data=wind.lat + 1)), tmp_path / "far.zarr"
    )
    with pytest.raises(atlas.InputError, match="does not reach 12 cells"):
        build(far, out, reference={"path": coarse})
    assert not out.exists()

"""AEP from tables against AEP hour by hour, on real ERA5 scaled to means of 3 to 11 m/s."""

import numpy as np
import pytest
import xarray as xr

from tests import plain
from tests.benchmarks import energy_bins
from tests.support import build, load


@pytest.mark.parametrize("rotor", ["sample", "large"])
@pytest.mark.parametrize("source", energy_bins.SOURCES)
def test_every_way_to_the_energy_is_within_0_3_percent(data, tmp_path, source, rotor):
    large = energy_bins.write_large_rotor(data, tmp_path / "large.pow")
    curve = large if rotor == "large" else energy_bins.SAMPLE_CURVE
    times, wind = energy_bins.real_series(data, source)[0]
    errors = energy_bins.errors_percent(tmp_path, times, wind, curve)
    if source != "era5-hornsrev":
        # A .tab lacks the exact moments, and one year is too few samples to do without them.
        del errors["farm --mast"]
    assert not {way: e.round(2) for way, e in errors.items() if not np.abs(e).max() < 0.3}


def test_a_long_term_correction_adds_no_bias_at_a_calm_site(data, tmp_path):
    files = sorted((data / "grids/era5-hornsrev").glob("*.nc"))
    calm = xr.load_dataset(files[2])[["u100", "v100"]] * 0.32
    calm.to_netcdf(tmp_path / "calm.nc")
    energy = {"power_curve": energy_bins.SAMPLE_CURVE}
    build(tmp_path / "calm.nc", tmp_path / "out", reference={"path": files}, energy=energy)
    cell = load(tmp_path / "out").isel(height=0, y=0, x=0)
    hours = calm.sel(latitude=float(cell.lat), longitude=float(cell.lon))
    speed = np.hypot(hours.u100, hours.v100).values * float(cell.long_term_factor)
    assert float(cell.long_term_factor) > 1.02
    expected = plain.sample_energy(speed, energy_bins.SAMPLE_CURVE)
    assert float(cell.aep) == pytest.approx(expected, rel=0.003)

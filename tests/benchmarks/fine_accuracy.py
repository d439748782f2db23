"""Stability against measured and WAsP profiles, and months and years against every hour.

Run with: python -m tests.benchmarks.fine_accuracy
"""

import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr
from pyproj import CRS
from scipy.special import gamma

import atlas
from tests import plain
from tests.terrain_support import EAST, NORTH, degrees, flat, write_map

CURVE = Path(__file__).parents[1] / "reference/sample_1500kW.pow"
HOVSORE_MEANS = {60: 8.48, 80: 8.91, 100: 9.24, 116: 9.49}


def _fine(folder, terrain, **tables):
    job = {"output": {"path": folder / "out"}, "terrain": terrain, **tables}
    atlas.build_atlas(job, publish=False)
    return atlas.open_terrain(folder / "out")


def hovsore_errors(data, folder, stability):
    """In % of the measured mean at 60 to 116 m, from the climate at 40 m and the site's maps."""
    site, (lat, lon) = data / "sites/hovsore", degrees(4206872, 3705648, "EPSG:3035")
    terrain = {
        "dem": site / "elev.tif",
        "roughness": site / "rough.tif",
        "crs": "EPSG:3035",
        "heights": list(HOVSORE_MEANS),
        "stability": stability,
        "mast": {"climate": site / "hoevsoere_40.tab", "lat": lat, "lon": lon},
        "areas": {"name": "mast", "lat": lat, "lon": lon, "size": 100},
    }
    means = _fine(folder, terrain).mean_speed.mean(["y", "x"]).values
    return 100 * (means / list(HOVSORE_MEANS.values()) - 1)


def waspdale_errors(data, folder, stability):
    """By roughness: in % of WAsP's mean at 10, 25 and 100 m, from its climate at 50 m."""
    roses = {}
    for rose in ElementTree.parse(data / "sites/formats/Waspdale.gwc").iterfind(
        ".//*[WeibullWind]"
    ):
        rows = [[one.get(k) for k in ("SectorFrequency", "WeibullA", "WeibullK")] for one in rose]
        key = round(float(rose.get("RoughnessLength")), 4), float(rose.get("ReferenceHeight"))
        roses[key] = np.array(rows, float).T
    heights, errors = (10, 25, 100), {}
    rows = [f"{EAST + 300 * n},{NORTH},{height}" for n, height in enumerate(heights)]
    (folder / "layout.csv").write_text("\n".join(["x,y,hub_height", *rows]))
    (folder / "small.pow").write_text("Synthetic\n10 8\n1 1000\n3 0 0.8\n12 20 0.8\n25 20 0.1\n")
    edges = np.arange(0, 60.1, 0.5)
    for z0 in sorted({key[0] for key in roses}):
        share, scale, shape = roses[z0, 50]
        bins = -1000 * np.diff(np.exp(-((edges[:, None] / scale) ** shape)), axis=0)
        lines = ["WAsP's", "0 0 50", "12 1 0", " ".join(map(str, 100 * share))]
        lines += [" ".join(f"{v:.4f}" for v in row) for row in np.column_stack([edges[1:], bins])]
        (folder / "mast.tab").write_text("\n".join(lines))
        farm = atlas.farm_energy(
            layout=folder / "layout.csv",
            power_curve=folder / "small.pow",
            mast=folder / "mast.tab",
            mast_position=(EAST, NORTH),
            dem=write_map(folder / "flat.tif", flat, step=200, crs=None),
            crs="local",
            roughness=z0,
            stability=stability,
            wake_decay=None,
        )
        wasp = [(f * c * gamma(1 + 1 / k)).sum() for f, c, k in (roses[z0, h] for h in heights)]
        errors[z0] = 100 * (np.array([one["mean_speed"] for one in farm["turbines"]]) / wasp - 1)
    return errors


def _write_flow(path, lat, lon, ratios):
    """Round a place whose grid north is true north, with these ratios by sector everywhere."""
    axis, dims = np.arange(-300.0, 301, 100), ("sector", "height", "y", "x")
    ratio = ratios[:, None, None, None] * np.ones((1, 7, 7))
    crs = CRS(f"+proj=tmerc +lat_0={lat} +lon_0={lon} +datum=WGS84")
    variables = {"speed_ratio": (dims, ratio), "turning": (dims, 0 * ratio)}
    coordinates = {"sector": np.arange(16) * 22.5, "height": [100.0], "y": axis, "x": axis}
    xr.Dataset(variables, coordinates).to_netcdf(path)
    return {"flow": path, "crs": crs.to_wkt(), "cell_size": 100}


def period_errors(files, folder, swing, **tables):
    """The worst errors in %, with speed ratios that go ``swing`` above and below 1.1."""
    wind = xr.open_mfdataset(files)[["u100", "v100"]].isel(latitude=0, longitude=0).load()
    lat, lon, time = float(wind.latitude), float(wind.longitude), wind[wind.u100.dims[0]].dt
    u, v = wind.u100.values.astype(float), wind.v100.values.astype(float)
    ratios = 1.1 + swing * np.cos(np.arange(16) * np.pi / 4 + 1)
    own, mapped = np.hypot(u, v), np.hypot(u, v) * ratios[plain.sector_of(u, v)]
    flow = _write_flow(folder / "flow.nc", lat, lon, ratios)
    source = {"source": {"path": files}, "energy": {"power_curve": CURVE}}
    fine = _fine(folder, flow, **source, **tables).sel(height=100, x=0, y=0)
    coarse = atlas.open_atlas(folder / "out").sel(height=100).sel(y=lat, x=lon, method="nearest")
    (folder / "layout.csv").write_text(f"lat,lon,hub_height\n{lat},{lon},100\n")
    given = {"layout": folder / "layout.csv", "power_curve": CURVE, "atlas": folder / "out"}
    farms = [
        atlas.farm_energy(**given, **more) for more in ({}, {k: flow[k] for k in ("flow", "crs")})
    ]
    months = [time.month.values == month for month in range(1, 13)]

    def worst(found, expected):
        return float(100 * np.abs(np.asarray(found) / expected - 1).max())

    def energy(speed):
        return np.array([plain.sample_energy(speed[m], CURVE) * m.mean() for m in months])

    years = [mapped[time.year.values == year].mean() for year in fine.year.values]
    return {
        "fine grid, annual speed": worst(fine.annual_mean_speed, years),
        "fine grid, monthly speed": worst(
            fine.monthly_mean_speed, [mapped[m].mean() for m in months]
        ),
        "fine grid, monthly energy": worst(fine.monthly_aep, energy(mapped)),
        "atlas, monthly energy": worst(coarse.monthly_aep, energy(own)),
        "farm, monthly energy": worst(farms[0]["by_month"]["net_gwh"], energy(own) / 1000),
        "farm on terrain, monthly energy": worst(
            farms[1]["by_month"]["net_gwh"], energy(mapped) / 1000
        ),
    }


def main():
    data = Path(__file__).parents[3] / "shared/data"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for stability in ("standard", "neutral"):
            print(f"{stability}: Hovsore", hovsore_errors(data, folder, stability).round(1))
            for z0, errors in waspdale_errors(data, folder, stability).items():
                print(f"{stability}: Waspdale, z0 {z0:g} m", errors.round(1))
        for case in ("era5-hornsrev", "era5-oldcds-feedinlib"):
            files = sorted((data / "grids" / case).glob("*.nc"))
            for swing in (0.1, 0.25):
                errors = period_errors(files, Path(tempfile.mkdtemp(dir=folder)), swing)
                print(case, f"swing {swing}:", {key: round(one, 2) for key, one in errors.items()})


if __name__ == "__main__":
    main()

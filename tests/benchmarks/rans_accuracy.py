"""The rans model against masts at Askervein and Bolund, and against WAsP CFD at Canela.

python -m tests.benchmarks.rans_accuracy [--plot FILE.png] [CHECK...]
"""

import argparse
import json
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from matplotlib.figure import Figure

import atlas
from atlas.stages.terrain.flow import _rans
from atlas.stages.terrain.ground._surface import Footprint
from tests.benchmarks.flow_accuracy import DATA
from tests.terrain_support import flat, write_map

SITES = DATA / "sites"
ASKERVEIN = SITES / "askervein/Askervein_Neutral_elevation-roughness.map"
HILL, HILLTOP = (74800, 23100, 75900, 24200), {"x": 75381, "y": 23745}


def solved(folder, dem, model="rans", **settings):
    report = atlas.compute_flow(dem, folder / "flow.nc", model=model, **settings)
    assert all(one["converged"] for one in report.get("directions", ()))
    return xr.load_dataset(folder / "flow.nc")


def _askervein_flow(folder, **settings):
    given = {"heights": 10, "directions": 210, "roughness": 0.03, "cell_size": 20} | settings
    return solved(folder, ASKERVEIN, **given).speed_ratio.squeeze()


def askervein_masts(folder, model):
    ratio = _askervein_flow(folder, model=model, bounds=(74000, 20700, 76000, 24300))
    runs = pd.read_csv(SITES / "askervein/measured_TU03B.csv").query("z_agl == 10")
    masts = runs.groupby("mast")[["x_map", "y_map", "speed_ms"]].mean()
    own = ratio.interp(x=masts.x_map.to_xarray(), y=masts.y_map.to_xarray()).to_series()
    return masts.assign(model=own / own["RS"], measured=masts.speed_ms / masts.speed_ms["RS"])


def askervein(folder, axes):
    """Run TU03-B at 10 m, as ratios to the reference mast."""
    masts, linear = (askervein_masts(folder, model) for model in ("rans", "linear"))
    error = (masts.model - masts.measured).abs()
    east, north = masts.x_map - HILLTOP["x"], masts.y_map - HILLTOP["y"]
    downwind = ((east + north) / 2**0.5).filter(regex="^(ASW|ANE|HT)").sort_values()
    _draw(axes["askervein"], downwind, masts.loc[downwind.index], linear.loc[downwind.index], "-")
    axes["askervein"].legend()
    axes["askervein"].set(title="Askervein, line A at 10 m", xlabel="Metres from the hilltop")
    return {
        "mean_error": error.mean(),
        "lee_mean_error": error.filter(like="NE").mean(),
        "hilltop": {"model": masts.model["HT"], "measured": masts.measured["HT"]},
    }


def _bolund_sonics(folder, model, cell=2):
    """Each at its own height, and over the log law through the upstream sonic."""
    site, sonics = SITES / "bolund", pd.read_csv(SITES / "bolund/measured.csv")
    sonics = sonics[sonics.id.str.fullmatch("M[1-8]Z0[25]S")].set_index(["dir_deg", "id"])
    flow = solved(
        folder,
        site / "elevation.tif",
        model,
        roughness=site / "roughness.tif",
        inflow_roughness=0.0003,
        crs="local",
        directions=(239, 270),
        heights=(2, 5),
        bounds=(-100, -70, 110, 70),
        cell_size=cell,
    ).speed_ratio
    at = [flow.sel(sector=d).interp(x=s.x_m, y=s.y_m).values for (d, _), s in sonics.iterrows()]
    low, high = np.transpose(at)
    own = low + (high - low) * np.log(sonics.z_agl_m / 2) / np.log(5 / 2)
    return sonics.assign(model=own, measured=1 + sonics.speedup_frac)


def _bolund_errors(sonics):
    return (sonics.model - sonics.measured).abs().groupby("dir_deg").mean().to_dict()


def bolund(folder, axes):
    sonics, linear = (_bolund_sonics(folder, model) for model in ("rans", "linear"))
    for direction in (270, 239):
        own, names = axes[f"bolund {direction}"], sonics.loc[direction].index
        _draw(
            own,
            [f"{n[:2]} {n[4]} m" for n in names],
            sonics.loc[direction],
            linear.loc[direction],
            "",
        )
        own.tick_params("x", rotation=90)
        own.set_title(f"Bolund from {direction}°")
    return {"mean_error": _bolund_errors(sonics)}


def bolund_shifted(folder, axes):
    """The cliff is one cell wide, so it matters where the mesh's lines fall on it."""
    errors = []
    for shift in (0.5, 1.0, 1.5):
        with mock.patch.object(Footprint, "middle", return_value=(shift, shift)):
            errors.append(_bolund_errors(_bolund_sonics(folder / str(shift), "rans")))
    return {"mean_error": errors}


def bolund_finer(folder, axes):
    return {"mean_error": _bolund_errors(_bolund_sonics(folder, "rans", cell=1))}


def _cfd(name, height, directions):
    def grid(direction):
        file = SITES / f"canela/cfd/{name}_h{height:03}_s{direction // 30 + 1:02}.grd"
        with rasterio.open(file) as raster:
            return np.where((values := raster.read(1)[::-1]) < 1e30, values, np.nan)

    return np.array([grid(direction) for direction in directions])


def canela(folder, axes):
    directions, figures = range(30, 360, 60), {}
    flow = solved(
        folder,
        SITES / "canela/Canela.map",
        directions=directions,
        heights=(30, 200),
        roughness=0.1,
        bounds=(262878, 6504214, 265078, 6507414),
        cell_size=50,
    ).isel(x=np.s_[::2], y=np.s_[::2])
    for height in (30, 200):
        for name, theirs in (
            ("speed_ratio", "orographic_speed"),
            ("inclination", "flow_inclination"),
        ):
            error = flow[name].sel(height=height).values - _cfd(theirs, height, directions)
            rms = np.sqrt(np.nanmean(error**2, axis=(1, 2)))
            figures[f"{name}_rms_{height}_m"] = {"mean": rms.mean(), "each": rms.round(3).tolist()}
    theirs, ours = _cfd("orographic_speed", 30, directions), flow.speed_ratio.sel(height=30).values
    for part, label in ((np.s_[:3], "From 30° to 150°"), (np.s_[3:], "From the sea, 210° to 330°")):
        axes["canela"].plot(theirs[part].ravel(), ours[part].ravel(), ".", ms=2, label=label)
    axes["canela"].axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes["canela"].set(title="Canela at 30 m", xlabel="WAsP CFD", ylabel="rans")
    axes["canela"].legend(markerscale=4)
    return figures


def level_ground(folder, axes):
    dem, figures = write_map(folder / "flat.tif", flat, half=3000, centre=(500_000, 3000)), {}
    for roughness in (0.0002, 0.03, 1.0):
        given = {"bounds": (497_500, 2900, 502_500, 3100), "cell_size": 50, "roughness": roughness}
        ratio = solved(folder, dem, heights=(5, 20, 100, 300), directions=270, **given).speed_ratio
        figures[f"largest_error_z0_{roughness}"] = float(abs(ratio - 1).max())
    return figures


def two_tiles(folder, axes):
    """The seam runs over the hilltop, across the wind."""
    bounds = (74900, 22940, 75900, 24540)
    whole = _askervein_flow(folder / "whole", bounds=bounds)
    with mock.patch.object(_rans, "TILE_SIDE", 60):
        change = _askervein_flow(folder / "tiled", bounds=bounds) - whole
    return {"rms": float(np.sqrt((change**2).mean())), "largest": float(abs(change).max())}


def halved_cells(folder, axes):
    tops = [_askervein_flow(folder, bounds=HILL, cell_size=n).interp(HILLTOP) for n in (20, 10)]
    return {"hilltop_change_percent": 100 * float(tops[1] / tops[0] - 1)}


def _draw(axes, places, masts, linear, line):
    axes.plot(places, linear.model, f"x{line}", color="#E69F00", label="linear")
    axes.plot(places, masts.model, f"s{line}", color="#0072B2", ms=4, label="rans")
    axes.plot(places, masts.measured, "o", color="black", fillstyle="none", label="Measured")
    axes.set_ylabel("Speed ratio")


CHECKS = (
    askervein,
    bolund,
    bolund_shifted,
    bolund_finer,
    canela,
    level_ground,
    two_tiles,
    halved_cells,
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=[check.__name__ for check in CHECKS])
    parser.add_argument("--plot")
    arguments, figure = parser.parse_args(), Figure((10, 7), layout="constrained")
    panels = figure.subplot_mosaic([["askervein", "canela"], ["bolund 270", "bolund 239"]])
    for check in (check for check in CHECKS if check.__name__ in arguments.checks):
        with tempfile.TemporaryDirectory() as scratch:
            print(
                check.__name__, json.dumps(check(Path(scratch), panels), default=float), flush=True
            )
    if arguments.plot:
        figure.savefig(arguments.plot, dpi=90)

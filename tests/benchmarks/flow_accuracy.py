"""The built-in flow model against WAsP at Canela, and against measurements at Askervein.

python -m tests.benchmarks.flow_accuracy [DATA]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr

import atlas

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def _wasp_grid(path):
    with rasterio.open(path) as grid:
        return grid.read(1)[::-1]


def _mean_rms(errors):
    return float(np.sqrt(np.mean(np.square(errors), axis=(1, 2))).mean())


def canela(data, folder):
    """On WAsP's own points, for every sector of which it has grids."""
    site = data / "sites" / "canela"
    where = {"bounds": (258469, 6501692, 265669, 6517492), "cell_size": 100}
    atlas.compute_flow(
        site / "Canela.map", folder / "canela.nc", heights=70, sectors=12, roughness=0.03, **where
    )
    flow = xr.load_dataset(folder / "canela.nc").sel(height=70)
    figures = {}
    for name, kind in (("speed_ratio", "speed"), ("turning", "turn"), ("elevation", None)):
        files = sorted(site.glob(f"orographic_{kind}_s*.grd" if kind else "elevation.grd"))
        ours = [flow[name][int(f.stem[-2:]) - 1] if kind else flow[name] for f in files]
        errors = [own.values - _wasp_grid(f) for own, f in zip(ours, files, strict=True)]
        figures[f"{name}_rms"] = _mean_rms(errors)
    ours, theirs = flow.ruggedness_index.values.ravel(), 100 * _wasp_grid(site / "rix.grd").ravel()
    figures["ruggedness_correlation"] = float(np.corrcoef(ours, theirs)[0, 1])
    figures["ruggedness_over_wasp"] = float(ours.mean() / theirs.mean())
    return figures


def canela_cropped(data, folder):
    """With a DEM that ends where WAsP's grids do, and so lacks the mountains round them."""
    site = data / "sites" / "canela"
    atlas.compute_flow(site / "elevation.grd", folder / "cropped.nc", heights=70, sectors=12)
    ratio = xr.load_dataset(folder / "cropped.nc").speed_ratio.values[::2, 0]
    errors = ratio - [_wasp_grid(file) for file in sorted(site.glob("orographic_speed_s*.grd"))]
    parts = {"whole": errors, "2_km_inside": errors[:, 20:-20, 20:-20]}
    return {f"speed_ratio_rms_{name}": _mean_rms(part) for name, part in parts.items()}


def askervein(data, folder):
    """Run TU03-B at 10 m, as ratios to the reference mast."""
    site = data / "sites" / "askervein"
    atlas.compute_flow(
        site / "Askervein_Neutral_elevation-roughness.map",
        folder / "askervein.nc",
        heights=10,
        sectors=12,
        roughness=0.03,
        bounds=(74000, 20700, 76000, 24300),
        cell_size=10,
    )
    ratio = xr.load_dataset(folder / "askervein.nc").speed_ratio.sel(height=10, sector=210)
    runs = pd.read_csv(site / "measured_TU03B.csv").query("z_agl == 10")
    masts = runs.groupby("mast")[["x_map", "y_map", "speed_ms"]].mean()
    at_masts = ratio.interp(x=masts.x_map.to_xarray(), y=masts.y_map.to_xarray()).to_series()
    model, measured = at_masts / at_masts["RS"], masts.speed_ms / masts.speed_ms["RS"]
    error = (model - measured).abs()
    return {
        "hilltop": {"model": model["HT"], "measured": measured["HT"]},
        "hilltop_error_percent": 100 * (model["HT"] / measured["HT"] - 1),
        "windward_mean_error": error.filter(like="SW").mean(),
        "lee_mean_error": error.filter(like="NE").mean(),
        "lee": {
            m: {"model": model[m], "measured": measured[m]} for m in error.filter(like="NE").index
        },
    }


def tiles(data, folder):
    """A whole DEM in four tiles, against one piece that lies across their common corner."""
    dem, box = data / "sites/terrain/big_butte.tif", (339_020, 4_808_010, 345_020, 4_814_010)
    atlas.compute_flow(dem, folder / "tiled.nc", heights=70, sectors=12)
    atlas.compute_flow(dem, folder / "piece.nc", heights=70, sectors=12, bounds=box)
    tiled, piece = (xr.load_dataset(folder / name) for name in ("tiled.nc", "piece.nc"))
    change = np.abs(tiled.sel(x=piece.x, y=piece.y).speed_ratio / piece.speed_ratio - 1)
    return {"largest_difference_percent": 100 * float(change.max())}


if __name__ == "__main__":
    files = Path(sys.argv[1]) if sys.argv[1:] else DATA
    with tempfile.TemporaryDirectory() as scratch:
        report = {
            check.__name__: check(files, Path(scratch))
            for check in (canela, canela_cropped, askervein, tiles)
        }
    print(json.dumps(report, indent=2))

"""Compare AEP from tables with AEP hour by hour, on real ERA5 scaled to means of 3 to 11 m/s.

python -m tests.benchmarks.energy_bins [DATA]

Prints the largest error, in %, of any cell and either power curve, for each mean.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import atlas
from tests.plain import sample_energy, sector_of
from tests.support import build, load
from tests.terrain_support import EAST, NORTH, UTM, degrees, flat, write_map

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
SAMPLE_CURVE = Path(__file__).parents[1] / "reference/sample_1500kW.pow"
SOURCES = ("era5-hornsrev", "era5-oldcds-feedinlib")
MEANS = np.array([3.0, 3.5, 4.0, 5.0, 6.0, 8.0, 11.0])
HEIGHTS = 130.0 + 10 * np.arange(len(MEANS))
"""Each mean is stored as a height, so that one build serves all."""
RATIOS = 1 + 0.15 * np.cos(np.radians(np.arange(16) * 22.5))


def write_large_rotor(data, path):
    table = data / "sites/turbines/IEA_Reference_15MW_240.csv"
    rows = np.genfromtxt(table, delimiter=",", skip_header=1, usecols=(0, 1, 4))
    np.savetxt(path, rows, "%.6f", header="IEA 15 MW\n150 240\n1 1000 1.225", comments="")
    return path


def real_series(data, name):
    """Each cell's times, and its u and v at 100 m on (2, time)."""
    files = [xr.load_dataset(file) for file in sorted((data / "grids" / name).glob("*.nc"))]
    wind = xr.concat(files, "time").stack(cell=("latitude", "longitude"))
    return [
        (wind.time.values, np.array([wind.u100[:, cell], wind.v100[:, cell]], float))
        for cell in range(wind.sizes["cell"])
    ]


def write_inputs(folder, times, winds):
    """The same wind in four cells; flat ground; and a flow of ``RATIOS``."""
    lat, lon = degrees(EAST, NORTH)
    u, v = np.broadcast_to(winds[..., None, None], (*winds.shape, 2, 2))
    dims, units = ("height", "time", "lat", "lon"), {"units": "m s-1"}
    height = "height", HEIGHTS, {"standard_name": "height", "units": "m"}
    places = {"lat": [lat - 0.02, lat + 0.02], "lon": [lon - 0.02, lon + 0.02]}
    xr.Dataset(
        {"u": (dims, u, units), "v": (dims, v, units)}, {"time": times, "height": height, **places}
    ).to_netcdf(folder / "wind.nc")
    write_map(folder / "dem.tif", flat, step=200)
    ratio, axis = RATIOS[:, None, None, None] * np.ones((len(MEANS), 3, 3)), np.arange(-1, 2) * 200
    dims = ("sector", "height", "y", "x")
    xr.Dataset(
        {"speed_ratio": (dims, ratio), "turning": (dims, 0 * ratio)},
        {"sector": np.arange(16) * 22.5, "height": HEIGHTS, "y": NORTH + axis, "x": EAST + axis},
        {"crs": UTM},
    ).to_netcdf(folder / "flow.nc")


def write_tab(path, speed, sector, height):
    """In bins of 1 m/s, with none of the rounding of a real file."""
    counts = np.histogram2d(speed, sector, [np.arange(52), np.arange(17)])[0]
    shares = " ".join(map(str, 100 * counts.sum(axis=0) / len(speed)))
    rows = np.column_stack([np.arange(1, 52), 1000 * counts / counts.sum(axis=0)])
    np.savetxt(path, rows, "%.6f", header=f"Scaled\n0 0 {height}\n16 1 0\n{shares}", comments="")


def errors_percent(folder, times, wind, curve):
    """For each way to the energy, its error at each of ``MEANS``."""
    winds = wind[:, None] * MEANS[:, None] / np.hypot(*wind).mean()
    speeds, sector, out = np.hypot(*winds), sector_of(*wind), folder / "out"
    write_inputs(folder, times, winds)
    box = {"bounds": [EAST, NORTH, EAST + 50, NORTH + 50]}
    areas = [{"name": "flat", **box}, {"name": "flow", "flow": folder / "flow.nc", **box}]
    terrain = {"dem": folder / "dem.tif", "areas": areas}
    build(folder / "wind.nc", out, energy={"power_curve": curve}, terrain=terrain)

    def farm(levels, **wind):
        rows = "".join(f"{EAST + 65 * (n - 3)},{NORTH},{HEIGHTS[n]}\n" for n in levels)
        (layout := folder / "layout.csv").write_text(f"x,y,hub_height\n{rows}")
        report = atlas.farm_energy(
            layout=layout, power_curve=curve, crs=UTM, wake_decay=None, **wind
        )
        return [1000 * turbine["gross_gwh"] for turbine in report["turbines"]]

    def from_mast(level):
        write_tab(folder / "mast.tab", speeds[level], sector, HEIGHTS[level])
        return farm([level], mast=folder / "mast.tab")[0]

    levels, through_flow = range(len(MEANS)), {"dem": terrain["dem"], "flow": folder / "flow.nc"}
    found = {
        "atlas": load(out).aep[:, 0, 0],
        "terrain, flat": atlas.open_terrain(out, "flat").aep[:, 0, 0],
        "terrain, through a flow": atlas.open_terrain(out, "flow").aep[:, 0, 0],
        "farm --atlas": farm(levels, atlas=out),
        "farm --atlas, through a flow": farm(levels, atlas=out, **through_flow),
        "farm --mast": list(map(from_mast, levels)),
    }
    plain, sped_up = (
        np.array([sample_energy(speed * gain, curve) for speed in speeds])
        for gain in (1, RATIOS[sector])
    )
    return {
        way: 100 * (np.array(aep) / (sped_up if "flow" in way else plain) - 1)
        for way, aep in found.items()
    }


def main(data):
    print(f"{'Mean speed, m/s':32}", *(f"{mean:5g}" for mean in MEANS))
    with tempfile.TemporaryDirectory() as scratch:
        curves = SAMPLE_CURVE, write_large_rotor(data, Path(scratch, "large.pow"))
        for name in SOURCES:
            runs = [
                errors_percent(Path(tempfile.mkdtemp(dir=scratch)), *series, curve)
                for series in real_series(data, name)
                for curve in curves
            ]
            print(name)
            for way in runs[0]:
                worst = np.abs([run[way] for run in runs]).max(axis=0)
                print(f"  {way:30}", *(f"{error:5.2f}" for error in worst))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DATA)

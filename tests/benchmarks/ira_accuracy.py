"""IRA on twelve years of real ERA5 wind, under a flow with ratios of 1.1 to 1.5.

python -m tests.benchmarks.ira_accuracy [DATA]
"""

import json
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.climate._within_bins import ENERGY_EDGES
from atlas.wind.flow._ira import Flow, realize
from atlas.wind.flow._transfer import Climates, idealized, realized, scaled

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def moved(speed, direction, flow, sectors):
    """Each sample's speed and sector over the terrain."""
    flows = flow.turning.size
    own = np.rint((direction + flow.north) * flows / 360).astype(int) % flows
    sector = np.rint((direction + flow.turning[0, own]) * sectors / 360).astype(int) % sectors
    return speed * flow.speed_ratio[0, own], sector


def binned(speed, sector, sectors, edges):
    axes = [np.arange(sectors + 1), np.append(edges[:-1], np.inf)]
    return np.histogram2d(sector, speed, axes)[0] / len(speed)


def sampled(table, edges, flow, new_edges, count=400_000):
    """IRA's mapping, one random sample of the table at a time."""
    rng, (sectors, bins) = np.random.default_rng(1), table.shape
    sector, speed_bin = np.divmod(rng.choice(table.size, count, p=table.ravel()), bins)
    direction = (sector + rng.uniform(-0.5, 0.5, count)) * 360 / sectors
    speed, sector = moved(
        rng.uniform(edges[speed_bin], edges[speed_bin + 1]), direction, flow, sectors
    )
    return binned(speed, sector, sectors, new_edges), sector, speed


def climate_of(speed, sector):
    counts = np.bincount(sector)
    moments = np.stack([np.bincount(sector, speed**n) / counts for n in (1, 2, 3)], axis=-1)
    return Climates.of(binned(speed, sector, 16, SPEED_EDGES)[None], SPEED_EDGES, moments)


def main(data):
    files = sorted((data / "grids/era5-hornsrev").glob("*.nc"))
    u, v = (
        np.concatenate([xr.load_dataset(file)[name].values[:, 0, 0] for file in files]).astype(
            float
        )
        for name in ("u100", "v100")
    )
    speed, direction = np.hypot(u, v), np.degrees(np.arctan2(-u, -v))
    angle = np.radians(np.arange(12) * 30.0)[None]
    flow = Flow(1.3 + 0.2 * np.cos(2 * angle), 8 * np.sin(2 * angle), 2.0)
    flat = climate_of(*moved(speed, direction, Flow(np.ones((1, 1)), np.zeros((1, 1))), 16))
    hill = climate_of(*moved(speed, direction, flow, 16))
    expected = sampled(flat.table[0], SPEED_EDGES, flow, SPEED_EDGES, 10_000_000)[0]
    upstream, residual = idealized(hill, flow, ENERGY_EDGES, 1e-3)

    def errors(found, true):
        percent = 100 * (found.sums.sum(axis=(0, 1)) / true.sums.sum(axis=(0, 1)) - 1)
        return {"mean_percent": percent[1], "power_density_percent": percent[3]}

    misplaced = np.abs(realize(flat.table, SPEED_EDGES, flow) - expected)
    return {
        "monte_carlo_largest_bin_difference": misplaced.max(),
        "realized_against_hours": errors(realized(scaled(flat, np.ones(1)), flow), hill),
        "idealized_against_hours": errors(upstream, flat),
        "residual_percent": 100 * residual[0],
    }


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]) if sys.argv[1:] else DATA), indent=2))

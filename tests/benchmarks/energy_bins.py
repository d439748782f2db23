"""Show how AEP from 1 m/s bins differs from AEP of the unbinned Weibull distribution.

python -m tests.benchmarks.energy_bins
"""

from pathlib import Path

import numpy as np
from scipy.stats import rayleigh

from atlas.formats.wasp._turbine import read_turbine
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.energy._aep import gross_energy
from tests.plain import sample_energy

CURVE = Path(__file__).parents[1] / "reference/sample_1500kW.pow"


def main():
    quantiles = (np.arange(2_000_000) + 0.5) / 2_000_000
    for mean in (4, 5, 6, 7, 8, 10):
        wind = rayleigh(scale=mean / rayleigh.mean())
        binned = gross_energy(
            read_turbine(CURVE), np.diff(wind.cdf(SPEED_EDGES)), SPEED_EDGES, 1.225
        )
        print(f"{mean:2} m/s: {binned[0] / sample_energy(wind.ppf(quantiles), CURVE) - 1:+.1%}")


if __name__ == "__main__":
    main()

"""The farm benchmark's peer: PyWake's Park model on the arrays of a .npz file."""

import json
import sys
import time

import numpy as np
import py_wake
import xarray as xr
from py_wake.deficit_models.noj import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.site import XRSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

DIRECTIONS = np.arange(0.5, 360.0)
# windatlas also solves the speeds at which no rotor turns; the peer is spared them.
SPEEDS = np.arange(4.25, 25.0, 0.5)


def main():
    farm = np.load(sys.argv[1])
    started = time.perf_counter()
    sectors = farm["frequency"].shape[1]
    sector = np.floor(DIRECTIONS * sectors / 360 + 0.5).astype(int) % sectors
    edges = np.append(SPEEDS - 0.25, SPEEDS[-1] + 0.25)
    bins = -np.diff(np.exp(-((edges / farm["scale"][..., None]) ** farm["shape"][..., None])))
    frequency = farm["frequency"] / farm["frequency"].sum(axis=1, keepdims=True)
    probability = (frequency[..., None] * bins)[:, sector] * sectors / 360

    speeds, power, thrust = farm["curve"]
    turbine = WindTurbine("V80", 80, 70, PowerCtTabular(speeds, power, "kW", thrust))
    site = XRSite(xr.Dataset({"P": 1.0, "TI": 0.1}))
    deficit = NOJDeficit(k=0.05, ct2a=ct2a_mom1d)
    model = PropagateDownwind(site, turbine, deficit, superpositionModel=SquaredSum())
    waked = model(farm["x"], farm["y"], wd=DIRECTIONS, ws=SPEEDS, return_simulationResult=False)[2]
    gross, net = ((probability * watts).sum() * 8760e-9 for watts in (turbine.power(SPEEDS), waked))
    report = {"gross_gwh": gross, "wake_loss_percent": 100 * (1 - net / gross)}
    seconds = time.perf_counter() - started
    print(json.dumps({"name": f"PyWake {py_wake.__version__}", "seconds": seconds, **report}))


if __name__ == "__main__":
    main()

"""The demo: make a synthetic region, and build its atlas."""

import logging
from pathlib import Path

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.build._reports import BuildReport
from atlas.build._run import build_atlas
from atlas.demo._potential import demo_potential
from atlas.demo._terrain import demo_terrain
from atlas.demo._wind import synthetic_mast, write_synthetic_wind
from atlas.store._location import Location

_logger = logging.getLogger(__name__)

_MARK = "# The windatlas demo. The wind, the terrain and the turbine are all synthetic.\n"
_TURBINES = {
    "synthetic-turbine.pow": ("Synthetic 3 MW turbine", 100.0, 25),
    "synthetic-large-rotor.pow": ("Synthetic 3 MW for light winds", 103.0, 20),
}
_JOB = """
[source]
path = "synthetic-wind.zarr"

[output]
path = "out"

[variability]
simulation_error_percent = 6.4

[uncertainty]
flow_percent = 3
power_curve_percent = 4

[stations]
climates = "synthetic-mast.tab"

[energy]
power_curve = "synthetic-turbine.pow"
availability = 0.95

[[energy.turbines]]
power_curve = "synthetic-large-rotor.pow"

[publish]
title = "Synthetic demo region"
"""


class DemoReport(BuildReport):
    job: str


def _synthetic_curve(title: str, diameter: float, cut_out: int) -> bytes:
    speeds = np.arange(3.0, cut_out + 1)
    ideal_kw = 0.5 * 1.225 * np.pi * (diameter / 2) ** 2 * 0.45 * speeds**3 / 1000.0
    power, thrust = np.minimum(ideal_kw, 3000.0), 0.8 * np.minimum(1.0, (10.5 / speeds) ** 2.8)
    rows = (f"{v:4.1f} {p:7.1f} {t:.3f}\n" for v, p, t in zip(speeds, power, thrust, strict=True))
    return f"{title}\n80.0 {diameter:.1f}\n1.0 1000.0 1.225\n{''.join(rows)}".encode()


def _prepare(folder: Path) -> Path:
    job, place = folder / "job.toml", Location.of(folder)
    is_demo = job.is_file() and job.read_bytes().startswith(_MARK.strip().encode())
    if not is_demo:
        if folder.is_file() or place.names():
            raise InputError(
                f"{folder} already holds something else. Give the demo a new or empty folder."
            )
        (place / job.name).write_bytes(_MARK.encode())
    # The job's settings are written last, so a job file with only its mark is an unfinished demo.
    if job.read_bytes() == _MARK.encode():
        _logger.info("Making 20 years of synthetic hourly wind in %s", folder)
        write_synthetic_wind(folder / "synthetic-wind.zarr")
        for name, turbine in _TURBINES.items():
            (place / name).write_bytes(_synthetic_curve(*turbine))
        (place / "synthetic-mast.tab").write_bytes(synthetic_mast().encode())
        tables = f"{demo_terrain(folder)}\n{demo_potential(place)}"
        (place / job.name).write_bytes(f"{_MARK}{_JOB}\n{tables}".encode())
    return job


def run_demo(folder: AnyPath = "windatlas-demo", *, workers: int | None = None) -> DemoReport:
    """Write a synthetic 20-year region and a job file into ``folder``, and build its atlas.

    Gives ``build_atlas``'s report, with the job file's path as ``job``.
    """
    job = _prepare(Path(folder).expanduser().absolute())
    return {**build_atlas(job, workers=workers), "job": str(job)}

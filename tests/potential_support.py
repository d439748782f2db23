"""Synthetic shapes, turbines and jobs for the tests of potential and production."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyproj import Transformer

from atlas.formats._site import Site
from atlas.formats.wasp._tab import format_tab
from atlas.wind.measured._series import WindSeries, tabulate
from tests.support import build
from tests.terrain_support import UTM, degrees, write_wind

CURVE = Path(__file__).parent / "reference" / "sample_1500kW.pow"
# Off the zone's central meridian, so that no edge follows the study's grid.
CENTRE = 560_000.0, 4_800_000.0
LAT, LON = degrees(*CENTRE)
LOCAL = f"+proj=aeqd +lat_0={LAT} +lon_0={LON} +datum=WGS84"
"""True metres from the centre."""
STEPS = np.arange(-3, 4)


def moved(shapes, source, target):
    move = Transformer.from_crs(source, target, always_xy=True).transform
    return shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))


def write_shapes(path, shapes, crs=UTM, *, layer=None, encoding=None, **fields):
    """``shapes`` are in ``LOCAL``."""
    placed = moved(np.array(shapes), LOCAL, crs)
    columns = [np.array(v, object if isinstance(v[0], str) else None) for v in fields.values()]
    options = {"layer": layer, "encoding": encoding, "geometry_type": "Unknown", "crs": crs}
    options["driver"] = "KML" if path.suffix == ".kml" else None
    pyogrio.raw.write(path, shapely.to_wkb(placed), columns, list(fields), **options)
    return path


def write_turbine(path, hub, rated_speed, cut_out=25, title="Synthetic"):
    speeds = np.arange(3.0, cut_out + 1)
    power = 2000 * np.clip((speeds**3 - 27) / (rated_speed**3 - 27), 0, 1)
    rows = "".join(f"{v} {p:.1f} 0.75\n" for v, p in zip(speeds, power, strict=True))
    path.write_text(f"{title}\n{hub} 90\n1.0 1000.0 1.225\n{rows}")
    return path


def synthetic_tab(speed, direction, sectors=16):
    """Of a mast at the centre, at 100 m."""
    series = WindSeries(3600 * np.arange(len(speed)), 3600, speed, direction % 360, speed * np.nan)
    table = tabulate(series, sectors, np.arange(0, 40.1, 0.5))
    return format_tab(table, Site("Synthetic", LAT, LON, 100))


def write_cells(path, factor=1.0, **options):
    """7 x 7 cells of about 2.2 by 2.4 km round the centre, at 40 and 100 m."""
    return write_wind(path, LAT + 0.02 * STEPS, LON + 0.03 * STEPS, factor, **options)


def study(wind, output, tables=None, **potential):
    """Build, and give the report with the stored ``results``."""
    every = {"energy": {"power_curve": CURVE, "hub_height": 100}, **(tables or {})}
    report = build(wind, output, potential=potential, **{k: v for k, v in every.items() if v})
    results = json.loads((output / "latest/potential/results.json").read_text("utf-8"))
    return report | {"results": results, "whole": results["whole"]["figures"]}

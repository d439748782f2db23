"""Synthetic files and values that the tests of several formats share."""

import numpy as np
import rasterio

from atlas._mesh import Tile
from atlas.formats._resource import ResourceGrid, ResourcePoints
from atlas.wind.climate._table import ClimateTable, normalised

TAB = """Synthetic
43.0 141.0 50.0
4 1.0 0.0
   10   20  70    0
2  500  100 250   0
6  500  900 750   0
"""
JOINT = np.array([[0.05, 0.05], [0.02, 0.18], [0.175, 0.525], [0, 0]])
MWT = """! made by hand
&MASCOT_WINDCLIMATE_TABLE
 Ver = 1.4, description = 'a/b, it''s',
 latitude= 41.00 15.00 20.60,
 longitude= 140.00 20.00 45.10,
 height= 20.0, n_bin_class=2, n_wind_direction=4,
 variables='Probability', n_anal_month= 1, anal_month= 3,
/
&tso_files
 in_file(1)='x.csv', height=1,
/
&DATA
""" + "".join(
    TAB.replace("Synthetic", title)
    for title in ("a(TOTAL) | total_data=8760, valid_data=8492,", "a(MONTH 3)")
)
GRID = ResourceGrid(3, 2, -500.0, 4_700_000.0, 500.0)


def read_saved(tmp_path, reader, text, **options):
    (tmp_path / "file").write_text(text)
    return reader(tmp_path / "file", **options)


def random_table(seed, sectors=12, bins=20):
    rng = np.random.default_rng(seed)
    edges = np.append(0, np.cumsum(rng.choice([0.5, 1, 2], bins)))
    return ClimateTable(normalised(rng.random((sectors, bins))), edges)


def synthetic_points(sectors=16):
    rng = np.random.default_rng(0)
    y, x = np.indices((2, 3)).reshape(2, -1) * GRID.cell + [[GRID.y_min], [GRID.x_min]]
    overall = (rng.uniform(*limits, 6) for limits in ((5, 13), (1.5, 3), (100, 2000)))
    by_sector = (rng.uniform(*limits, (6, sectors)) for limits in ((4, 14), (1.2, 3.5)))
    frequency = rng.dirichlet(np.ones(sectors), 6)
    heights = np.full(6, 100.0)
    return ResourcePoints(x, y, rng.uniform(-5, 900, 6), heights, *overall, frequency, *by_sector)


def whole(raster):
    return raster.read(Tile(0, raster.shape[0], 0, raster.shape[1]))


def value_at(raster, x, y):
    row, column = rasterio.transform.rowcol(raster.transform, x, y)
    return whole(raster)[row, column]


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name

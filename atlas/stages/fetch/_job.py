"""The job for a fetched folder."""

import json
import math

from atlas.stages.fetch import _era5
from atlas.stages.fetch._settings import FetchSettings
from atlas.stages.fetch._tiles import DEM, LAND_COVER

_CELL_SIZES = (50, 100, 200, 250, 500, 1000, 2000)
# A grid that a laptop builds and publishes in minutes.
_MOST_CELLS = 400_000
_METRES_A_DEGREE = 111_200

_PARTIAL = """
[climate]
allow_partial_years = true  # No year is whole, so a missing season biases every figure.
"""
_TERRAIN = """
[terrain]
dem = "dem.vrt"
missing_elevation = 0
land_cover = "land_cover.vrt"
land_cover_table = "worldcover"
canopy_height = 0  # This DEM is the top of the trees already.
heights = [100]
cell_size = {cell_size}

[[terrain.areas]]
name = "box"
bounds = {box}
"""
_JOB = """# Written by windatlas fetch, which leaves this file alone once you have edited it.

[source]
path = "{source}"

[output]
path = "out"
{tables}
# For energy, name a turbine:
# [energy]
# power_curve = "turbine.csv"

[publish.web]
credit = {credit}
"""


def _cell_size(settings: FetchSettings) -> int:
    west, south, east, north = settings.box
    area = (east - west) * (north - south) * math.cos(math.radians((south + north) / 2))
    least = _METRES_A_DEGREE * math.sqrt(area / _MOST_CELLS)
    return next((size for size in _CELL_SIZES if size >= least), _CELL_SIZES[-1])


def job_text(settings: FetchSettings, has_whole_year: bool, has_land: bool) -> str:
    tables, credits = "" if has_whole_year else _PARTIAL, [_era5.CREDIT]
    if has_land:
        tables += _TERRAIN.format(cell_size=_cell_size(settings), box=list(settings.box))
        credits += [DEM.credit, LAND_COVER.credit]
    credit = json.dumps(" ".join(credits), ensure_ascii=False)
    return _JOB.format(source=_era5.FOLDER, tables=tables, credit=credit)

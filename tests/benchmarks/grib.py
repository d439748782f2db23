"""Open and build a synthetic year of hourly GRIB for one point, twice each.

python -m tests.benchmarks.grib
"""

import os
import tempfile
from pathlib import Path

import eccodes
import numpy as np
import pandas as pd

from tests.benchmarks.build import report
from tests.benchmarks.measure import WINDATLAS, measure
from tests.sources.support import append_grib

ONE_POINT = {"Ni": 1, "Nj": 1}
ONE_POINT |= {"latitudeOfLastGridPointInDegrees": 51, "longitudeOfLastGridPointInDegrees": 7}


def write_year(path):
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for name in ("10u", "10v", "100u", "100v"):
            sample = append_grib(
                path.with_name(name), [0], centre="ecmf", shortName=name, **ONE_POINT
            )
            message = eccodes.codes_new_from_message(sample.read_bytes())
            for hour in pd.date_range("2001", periods=8760, freq="h"):
                eccodes.codes_set(message, "dataDate", int(f"{hour:%Y%m%d}"))
                eccodes.codes_set(message, "dataTime", 100 * hour.hour)
                eccodes.codes_set_values(message, rng.normal(1, 5, 1))
                eccodes.codes_write(message, file)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["WINDATLAS_CACHE"] = scratch
        write_year(source := Path(scratch, "year.grib"))
        build = ["build", source, "-o", Path(scratch, "out"), "--no-publish"]
        for command in (["inspect", source], build):
            for turn in ("first", "second"):
                report(f"{command[0]}, {turn} time", measure([*WINDATLAS, *command]))


if __name__ == "__main__":
    main()

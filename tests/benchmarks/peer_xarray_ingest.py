"""The usual way to rechunk: python -m tests.benchmarks.peer_xarray_ingest FOLDER CUBE T Y X"""

import sys

import xarray as xr

if __name__ == "__main__":
    folder, cube, *sizes = sys.argv[1:]
    chunks = dict(zip(("time", "lat", "lon"), map(int, sizes), strict=True))
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}
    wind = xr.open_mfdataset(f"{folder}/*.nc").drop_encoding().chunk(chunks)
    wind.to_zarr(cube, encoding=dict.fromkeys(wind, packing), consolidated=False)

"""Small files that declare, or unpack to, far more than fits. Each command runs under a cap."""

import bz2
import gzip
import json
import os
import resource
import subprocess
import zipfile

import eccodes
import h5py
import netCDF4
import numcodecs
import pytest
import rasterio
import zarr
from affine import Affine

from tests.support import WINDATLAS, synthetic_wind, write_zarr

CAP_BYTES = 3 << 30
HUGE, WIDE = 2_000_000_000, 100_000
ZEROS = bytes(50_000_000)


def capped(*arguments, cwd):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))

    environment = os.environ | {"MALLOC_ARENA_MAX": "2", "TMPDIR": str(cwd)}
    command = [*WINDATLAS, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=environment, preexec_fn=cap
    )


def small_store(path):
    return write_zarr(synthetic_wind([2001], step="12h"), path)


def store(path, **sizes):
    for _, array in zarr.open_group(small_store(path)).arrays():
        dims = zip(array.metadata.dimension_names, array.shape, strict=True)
        array.resize([sizes.get(dim, size) for dim, size in dims])


def huge_chunks(path):
    metadata = json.loads((file := small_store(path) / "u/zarr.json").read_text())
    metadata["chunk_grid"]["configuration"]["chunk_shape"] = [1000, 1, WIDE, WIDE]
    file.write_text(json.dumps(metadata))


def netcdf(path, names=("u100", "v100"), **sizes):
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, size)
            axis = file.createVariable(dim, "f8", (dim,), chunksizes=[min(size, 1000)])
            axis[: min(size, WIDE)] = [n / 2000 for n in range(min(size, WIDE))]
        if "time" in sizes:
            file["time"].units = "days since 2001-01-01"
        for name in names:
            file.createVariable(name, "f4", tuple(sizes), chunksizes=[1] * len(sizes)).units = "m/s"


def site_table(path):
    with h5py.File(path, "w") as file:
        file["time_index"] = [b"2001-01-01 00:00:00"]
        file.create_dataset("coordinates", (HUGE, 2), "f4", chunks=(1000, 2))


def grib(path):
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    counts = dict.fromkeys(("numberOfDataPoints", "numberOfValues"), 40_000**2)
    for key, value in {"paramId": 228246, "Ni": 40_000, "Nj": 40_000, **counts}.items():
        eccodes.codes_set(message, key, value)
    path.write_bytes(eccodes.codes_get_message(message))


def gzipped(path):
    """Members in a row unpack as one stream, here of 20 GB."""
    path.write_bytes(gzip.compress(b"CDF\1") + gzip.compress(ZEROS) * 400)


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file, file.open("a.nc", "w") as member:
        member.writelines([ZEROS] * 10)


def huge_tiles(path):
    layout = {"crs": "EPSG:32654", "transform": Affine(1, 0, 5e5, 0, -1, 48e5), "dtype": "float32"}
    blocks = {"tiled": True, "blockxsize": 2**14 + 2**13, "blockysize": 2**14 + 2**13}
    rasterio.open(path, "w", "GTiff", WIDE, WIDE, 1, sparse_ok=True, **layout, **blocks).close()


SOURCES = {
    "cells.zarr": lambda path: store(path, lat=WIDE, lon=WIDE),
    "steps.zarr": lambda path: store(path, time=HUGE),
    "levels.zarr": lambda path: store(path, height=HUGE),
    "chunks.zarr": huge_chunks,
    "cells.nc": lambda path: netcdf(path, time=2, lat=WIDE, lon=WIDE),
    "steps.nc": lambda path: netcdf(path, time=HUGE, lat=2, lon=2),
    "sites.h5": site_table,
    "cells.grib": grib,
    "wind.nc.gz": gzipped,
    "wind.nc.bz2": lambda path: path.write_bytes(bz2.compress(ZEROS) * 400),
    "wind.zip": zipped,
}
FINE_VRT = f"""<VRTDataset rasterXSize="{HUGE}" rasterYSize="{HUGE}"><SRS>EPSG:32654</SRS>
<GeoTransform>5e5, 1e-5, 0, 48e5, 0, -1e-5</GeoTransform><VRTRasterBand dataType="Byte" band="1"/>
</VRTDataset>"""
FLOW = "speed_ratio", "turning"
OTHERS = {
    "mast.csv.gz": (gzipped, "climate {}"),
    "mast.zip": (zipped, "climate {}"),
    "lines.csv": (lambda path: path.write_text("1\n" * 21_000_000), "climate {}"),
    "dem.tif": (huge_tiles, "flow {} --height 50 -o flow.nc"),
    "dem.vrt": (
        lambda path: path.write_text(FINE_VRT),
        "flow {} --height 9 --cell-size 99 -o f.nc",
    ),
    "mask.nc": (lambda path: netcdf(path, ["land"], lat=WIDE, lon=WIDE), "[region]\nmask = '{}'"),
    "axis.nc": (lambda path: netcdf(path, ["land"], lat=HUGE, lon=2), "[region]\nmask = '{}'"),
    "flow.nc": (
        lambda path: netcdf(path, FLOW, sector=WIDE, y=WIDE, x=WIDE),
        "[terrain]\nflow = '{}'",
    ),
}
CASES = {name: (write, "build {} -o out") for name, write in SOURCES.items()} | OTHERS


@pytest.mark.parametrize("name", CASES)
def test_it_is_refused_with_its_limit(tmp_path, name):
    write, use = CASES[name]
    write(tmp_path / name)
    arguments = use.format(name).split()
    if use.startswith("["):
        small_store(tmp_path / "wind.zarr")
        (tmp_path / "job.toml").write_text(f"[source]\npath = 'wind.zarr'\n{use.format(name)}")
        arguments = "build", "job.toml", "-o", "out"
    done = capped(*arguments, cwd=tmp_path)
    assert done.returncode == 2 and name in done.stderr and "limit" in done.stderr, done.stderr
    assert not (tmp_path / "out").exists() and not list(tmp_path.glob("windatlas-*"))


@pytest.mark.parametrize("codec", ["zlib", "gzip", "bz2", "zstd", "lz4"])
@pytest.mark.parametrize("size", [2 * 12 * 730 - 2, len(ZEROS)], ids=["short", "long"])
def test_a_chunk_of_another_size_is_corrupt(cli, tmp_path, codec, size):
    compressor = numcodecs.get_codec({"id": codec})
    wind, source = synthetic_wind([2001], step="12h"), tmp_path / "wind.zarr"
    encoding = {"chunks": wind.u.shape, "dtype": "int16", "compressors": [compressor]}
    encoding |= {"scale_factor": 0.01, "_FillValue": -32768}
    wind.to_zarr(source, zarr_format=2, encoding={"u": encoding}, consolidated=False)
    assert cli("build", source, "-o", tmp_path / "whole", "--no-publish").code == 0
    (source / "u/0.0.0.0").write_bytes(compressor.encode(ZEROS[:size]))
    run = cli("build", source, "-o", tmp_path / "out")
    assert run.code == 1 and "u/0.0.0.0 is cut short or corrupt" in run.err

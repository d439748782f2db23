"""The synthetic benchmark cube, and stores derived from it."""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

TOOLS = Path(__file__).resolve().parents[3] / "shared/tools"


def parser_with_cube(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cube", type=Path, help="the benchmark cube; made if it is not there")
    return parser


def make_cube(path, *options):
    subprocess.run([sys.executable, TOOLS / "make_cube.py", path, *map(str, options)], check=True)


def ensure_cube(path):
    if not path.exists():
        make_cube(path)
    return path.absolute()


def without_last_year(cube, path):
    """A copy of the cube that ends a year sooner. Gives the year that was cut."""
    shutil.copytree(cube, path)
    years = xr.open_zarr(cube, consolidated=False).time.dt.year.values
    for name in ("time", "u", "v"):
        array = zarr.open_array(path / name)
        array.resize((int(np.sum(years < years[-1])), *array.shape[1:]))
    return int(years[-1])


def repeated(cube, path, rows, columns):
    """The cube laid side by side. Chunk files are hard links, so they come from the page cache.

    Done again after the cube has grown, it links only the chunks that are new.
    """
    source = xr.open_zarr(cube, consolidated=False, decode_times=False)
    axes = {
        name: source[name].values[0] + np.arange(source.sizes[name] * times) / per_degree
        for name, times, per_degree in (("lat", rows, 240), ("lon", columns, 160))
    }
    coordinates = source.drop_vars(["u", "v", "lat", "lon"])
    axes = {name: (name, values, source[name].attrs) for name, values in axes.items()}
    shutil.rmtree(path / "time", ignore_errors=True)
    fresh = path.with_name("coordinates")
    coordinates.assign_coords(axes).to_zarr(fresh, mode="w", consolidated=False)
    shutil.copytree(fresh, path, dirs_exist_ok=True)
    for name in ("u", "v"):
        metadata = json.loads((cube / name / "zarr.json").read_text())
        steps, down, across = zarr.open_array(cube / name, mode="r").cdata_shape
        metadata["shape"][1:] = len(axes["lat"][1]), len(axes["lon"][1])
        for step, row in itertools.product(range(steps), range(down * rows)):
            (folder := path / f"{name}/c/{step}/{row}").mkdir(parents=True, exist_ok=True)
            for column in range(across * columns):
                chunk = cube / f"{name}/c/{step}/{row % down}/{column % across}"
                if not ((link := folder / str(column)).exists() and link.samefile(chunk)):
                    link.unlink(missing_ok=True)
                    os.link(chunk, link)
        (path / name / "zarr.json").write_text(json.dumps(metadata))
    return path


def rechunked(cube, path, chunks, shards=None):
    """The cube in other chunks, with the same compressor."""
    shutil.copytree(cube, path, ignore=shutil.ignore_patterns("u", "v"))
    for name in ("u", "v"):
        old = zarr.open_array(cube / name, mode="r")
        kept = {"attributes": dict(old.attrs), "dimension_names": old.metadata.dimension_names}
        layout = {"chunks": tuple(map(min, chunks, old.shape)), "shards": shards}
        zarr.create_array(path / name, data=old[:], compressors=old.compressors, **kept, **layout)
    return path


def recoded(cube, path, polar):
    """The cube as float32 u and v, or as packed speed and direction."""
    source = xr.open_zarr(cube, consolidated=False)
    kept = {key: source.u.encoding[key] for key in ("chunks", "compressors")}
    if polar:
        speed = np.hypot(source.u, source.v)
        direction = np.degrees(np.arctan2(-source.u, -source.v)) % 360
        variables = {
            "wind_speed": (speed, "m s-1", 0.01),
            "wind_from_direction": (direction, "degree", 0.1),
        }
    else:
        variables = {
            "eastward_wind": (source.u, "m s-1", 0),
            "northward_wind": (source.v, "m s-1", 0),
        }
    dataset = xr.Dataset(coords=source.coords)
    for name, (values, units, scale) in variables.items():
        dataset[name] = values.dims, values.data, {"standard_name": name, "units": units}
        packing = {"dtype": "int16", "scale_factor": scale, "_FillValue": -32768}
        dataset[name].encoding = kept | (packing if scale else {"dtype": "float32"})
    dataset.to_zarr(path, consolidated=False)
    return path

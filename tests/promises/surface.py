"""All that a program can rely on, a fact to a line.

To record a release: python -m tests.promises.surface > tests/promises/surface-COMMIT.txt
"""

import contextlib
import inspect
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer
import xarray as xr

import atlas
from atlas.cli._app import make_app, run
from atlas.job._errors import table_model
from atlas.job._job import Job
from tests.promises.stored import deliver_2003, unpack
from tests.support import synthetic_wind

PLACE = "--lat 43.005 --lon 141.006"
FARM = "farm --layout layout.csv --power-curve thrust.pow"
COMMANDS = [
    "build job.toml --dry-run",
    "build job.toml",
    "build job.toml --dry-run",
    "status out",
    "build long.toml --dry-run",
    "build long.toml",
    "build long.toml --no-publish --reread 2003",
    "validate job.toml",
    "inspect raw",
    "inspect gappy.nc",
    "init raw -o new.toml",
    "ingest raw -o new.zarr --dry-run",
    "ingest raw -o new.zarr",
    "ingest raw -o new.zarr",
    "publish out",
    "verify out",
    f"point out {PLACE} -o cell.csv -o cell.tab -o cell.mwt -o cell.png --hourly hours.csv",
    f"point long {PLACE}",
    "flow synthetic-dem.tif --height 80 --cell-size 500 -o flow.nc",
    f"climate mast.csv {PLACE} --height 80 -o mast.tab -o mast.mwt -o mast.mwp -o mast.png",
    "mcp mast.csv other.csv --extend -o filled.csv -o filled.png",
    f"mcp mast.csv out {PLACE} --utc-offset 0 --step 720 --sectors 4",
    "convert mast.tab mast.rsf --crs EPSG:32654",
    "convert mast.mwt again.tab",
    "convert out/latest/products/terrain/hill/hill_80m.wrg hill.mrg",
    "convert thrust.pow thrust.wtg",
    f"{FARM} --atlas out --dem synthetic-dem.tif -o farm",
    f"{FARM} --mast mast.mwt",
    f"{FARM} --resource out/latest/products/terrain/hill/hill_80m.wrg",
    "rollback out",
    "rollback out --to 2",
    "prune out --keep 1",
]
LONG_JOB = """
source = { path = "short.nc" }
reference = { path = "raw" }
output = { path = "long" }
climate = { hub_heights = [60] }
energy = { power_curve = "synthetic.pow" }
"""


def _write_inputs(project):
    deliver_2003(project)
    short = synthetic_wind([2003], shape=(2, 2), heights=(40.0, 80.0), step="6h")
    short["orog"] = ("lat", "lon"), np.ones((2, 2)), {"standard_name": "surface_altitude"}
    short.to_netcdf(project / "short.nc")
    short.drop_isel(time=range(40, 50)).to_netcdf(project / "gappy.nc")
    (project / "long.toml").write_text(LONG_JOB)
    (project / "layout.csv").write_text("name,lat,lon\nA,43.004,141.005\nB,43.006,141.007\n")
    (project / "thrust.pow").write_text("Synthetic\n80 60\n1 1000\n3 0 0.8\n12 900 0.7\n25 900 0.1")
    wind = synthetic_wind([2003], shape=(1, 1), step="1h").squeeze().isel(time=slice(2400))
    speed, direction = np.hypot(wind.u, wind.v), np.degrees(np.arctan2(-wind.u, -wind.v)) % 360
    columns = {"speed": speed, "direction": direction, "speed_sd": 0.2 + speed / 10}
    other = pd.DataFrame(columns, wind.time.to_index()).round(2)
    other.to_csv(project / "other.csv")
    mast = other.assign(speed=(0.9 * other.speed + np.arange(len(other)) % 7 / 10).round(2))
    mast.iloc[100:103, 0], mast.iloc[200:260, 1] = 9999.9, 45.0
    mast.drop(mast.index[500:700]).to_csv(project / "mast.csv")


def _functions():
    for name in atlas.__all__:
        value = getattr(atlas, name)
        yield f"name {name}"
        if inspect.isclass(value):
            yield from (f"class {name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif callable(value):
            for number, p in enumerate(inspect.signature(value).parameters.values()):
                place = "keyword" if p.kind is p.KEYWORD_ONLY else f"{number}"
                default = "" if p.default is p.empty else f" = {p.default!r}"
                yield f"function {name} {place} {p.name}{default}"


def _flags():
    app = typer.main.get_command(make_app())
    for name, command in {"windatlas": app, **app.commands}.items():
        yield f"command {name}"
        for number, p in enumerate(command.params):
            is_option = p.param_type_name == "option"
            takes = (
                "no value" if is_option and p.is_flag else f"{p.nargs}{' repeated' * p.multiple}"
            )
            default = "required" if p.required else f"= {p.default!r}"
            for spelling in [*p.opts, *p.secondary_opts] if is_option else [number]:
                yield f"flag {name} {spelling} takes {takes} {default}"


def _job_keys(model=Job, table=""):
    for key, field in model.model_fields.items():
        if inner := table_model(field.annotation):
            yield from _job_keys(inner, f"{table}{key}.")
            continue
        # A job that gave a required key keeps working if the key gains a default.
        yield f"job {table}{key} required"
        if not field.is_required():
            yield f"job {table}{key} = {field.get_default(call_default_factory=True)!r}"


def _keys(value, path):
    """Each key with the kind of its value. Years and file names are data, and not keys."""
    if isinstance(value, dict):
        for key, inner in value.items():
            is_data = key.isdecimal() or "/" in key
            yield from _keys(inner, f"{path}.{'*' if is_data else key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")
    elif value is not None:
        yield f"{path} is {({str: 'text', bool: 'true or false'}).get(type(value), 'a number')}"
    yield path


def _report(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            run([*shlex.split(command), "--json"])
        except SystemExit as stop:
            assert not stop.code, command
    return json.loads(out.getvalue())


def _reports():
    for command in COMMANDS:
        yield from _keys(_report(command), f"json {command.split()[0]} ")
    Path("short.nc").touch()
    yield from _keys(_report("build long.toml --no-publish"), "json build ")
    with atlas.serve_atlas("out", port=0) as server:
        yield from _keys(server.report, "json serve ")
        yield from (f"server {name}" for name in dir(server) if not name.startswith("_"))


def _variables():
    datasets = {
        "atlas.zarr": atlas.open_atlas("out"),
        "atlas.zarr with a reference": atlas.open_atlas("long"),
        "terrain": atlas.open_terrain("out"),
        "cube": xr.open_zarr("new.zarr"),
        "flow.nc": xr.load_dataset("flow.nc"),
        "atlas.nc": xr.load_dataset("out/latest/products/atlas.nc"),
    }
    for label, dataset in datasets.items():
        yield from (f"attribute {label} {name}" for name in dataset.attrs)
        for name, v in dataset.variables.items():
            yield f"variable {label} {name}({', '.join(v.dims)}) {v.attrs.get('units', '')}".strip()


def _files():
    release = Path("out/latest")
    for file in (release / "manifest.json", release / "products/index.json"):
        yield from _keys(json.loads(file.read_text()) | {"files": {}}, f"json {file.name} ")
    products = [file for file in (release / "products").rglob("*") if file.is_file()]
    for file in [*products, *Path("farm").rglob("*.*"), *map(Path, ["hours.csv", "filled.csv"])]:
        name = file.as_posix().removeprefix("out/latest/")
        # The page's own scripts and data are no one else's to read.
        if not name.startswith("products/map/"):
            yield f"file {name}"
        if file.suffix == ".csv":
            heading = next(line for line in file.open(encoding="utf-8-sig") if line[0] != "#")
            columns = {re.sub(r"\d+(\.\d+)?", "N", word) for word in heading.strip().split(",")}
            yield from (f"column {name} {column}" for column in columns)


def surface(folder):
    project = unpack("c8bb9cb", folder)
    _write_inputs(project)
    with contextlib.chdir(project):
        return {*_functions(), *_flags(), *_job_keys(), *_reports(), *_variables(), *_files()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = surface(Path(scratch))
    # A key that holds something needs no line of its own.
    implied = {fact[: end.start()] for fact in facts for end in re.finditer(r" is |[.\[]", fact)}
    print(*sorted(facts - implied), sep="\n")

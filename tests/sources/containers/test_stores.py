"""Zarr that is no plain folder, groups, and axes that run beyond the data."""

import json
import shutil
import warnings

import icechunk
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kerchunk.hdf import SingleHdf5ToZarr

from atlas import AtlasError, InputError
from atlas.sources.containers._open import forget_files
from atlas.sources.containers.zarr._icechunk import IcechunkKeys
from atlas.sources.containers.zarr._zipped import ZippedKeys
from tests.sources.support import close, components, made_up, opened, read, save, seconds_of
from tests.support import build, load

WEEK = 168
CHUNKS = {name: {"chunks": (WEEK, 3, 4)} for name in ("u100", "v100")}


def zipped(wind, folder, inner="", **options):
    store = save(wind, folder / "made" / "wind.zarr", **{"encoding": CHUNKS} | options)
    root = store.parent if inner else store
    return shutil.make_archive(folder / "wind.zarr", "zip", root)


def committed(wind, folder, **options):
    storage = icechunk.local_filesystem_storage(str(folder / "repository"))
    session = icechunk.Repository.open_or_create(storage).writable_session("main")
    wind.to_zarr(session.store, consolidated=False, **options)
    session.commit("wind")
    return folder / "repository"


def referenced(wind, file):
    sizes = {name: {"chunksizes": (WEEK, 3, 4), "zlib": True} for name in CHUNKS}
    save(wind, file, encoding=sizes)
    with warnings.catch_warnings(action="ignore"), file.open("rb") as stream:
        references = SingleHdf5ToZarr(stream, file.name).translate()
    file.with_suffix(".json").write_text(json.dumps(references))
    return file.with_suffix(".json")


def stamps(path):
    source = opened(path)
    return [span.stamp for span in source.spans(0, len(source.time.seconds))]


def changed(before, path):
    return [old != new for old, new in zip(before, stamps(path), strict=False)]


@pytest.mark.parametrize(
    ("inner", "options"),
    [
        (False, {"zarr_format": 2}),
        (True, {}),
        (False, {"encoding": {"u100": {"chunks": (24, 3, 4), "shards": (WEEK, 3, 4)}}}),
    ],
)
def test_zipped_zarr(tmp_path, inner, options):
    wind = made_up(2 * WEEK)
    close(read(opened(zipped(wind, tmp_path, inner, **options))), components(wind))


@pytest.mark.parametrize(("make", "keys"), [(zipped, ZippedKeys), (committed, IcechunkKeys)])
def test_each_byte_of_a_shard_is_fetched_once(tmp_path, monkeypatch, make, keys):
    wind, sizes, fetch = made_up(WEEK), [], keys.read
    layout = {"chunks": (24, 3, 4), "shards": (WEEK, 3, 4), "compressors": None}
    source = opened(make(wind, tmp_path, encoding=dict.fromkeys(CHUNKS, layout)))

    def counted(self, key, *part):
        content = fetch(self, key, *part)
        sizes.extend([len(content)] if "100/c/" in key else [])
        return content

    monkeypatch.setattr(keys, "read", counted)
    monkeypatch.setattr("atlas.sources.reading._reader._GATHERED_BYTES", 1)
    close(read(source), components(wind))
    assert sum(sizes) == wind.u100.nbytes * 2 + 2 * (7 * 16 + 4)  # With two indexes of 7 chunks.


def test_zipping_again_changes_only_the_spans_that_differ(tmp_path):
    wind = made_up(3 * WEEK)
    before = stamps(zipped(wind.isel(time=slice(2 * WEEK)), tmp_path))
    wind.u100[WEEK + 3] += 1
    assert changed(before, zipped(wind, tmp_path)) == [False, True]


def test_icechunk_commits_change_only_the_spans_that_they_write(tmp_path):
    wind = made_up(3 * WEEK)
    path = committed(wind.isel(time=slice(2 * WEEK)), tmp_path, encoding=CHUNKS)
    before = stamps(path)
    committed(wind.isel(time=slice(2 * WEEK, None)), tmp_path, append_dim="time")
    assert changed(before, path) == [False, False]
    wind.u100[WEEK + 3] += 1
    second = {"time": slice(WEEK, 2 * WEEK)}
    committed(wind.isel(second).drop_vars(["lat", "lon"]), tmp_path, region=second)
    assert changed(before, path) == [False, True]
    close(read(opened(tmp_path)), components(wind))


def test_references_notice_the_files_behind_them(tmp_path):
    wind = made_up(2 * WEEK)
    for number in range(2):
        part = wind.isel(time=slice(number * WEEK, (number + 1) * WEEK))
        referenced(part, tmp_path / f"{number}.nc")
    pattern, target = tmp_path / "*.json", tmp_path / "1.nc"
    close(read(opened(pattern)), components(wind))
    before = stamps(pattern)
    target.write_bytes(target.read_bytes())
    assert changed(before, pattern) == [False, True]
    source = opened(pattern)
    target.write_bytes(target.read_bytes()[:-2000])
    with pytest.raises(AtlasError, match=r"1\.nc is shorter than"):
        read(source)
    target.unlink()
    with pytest.raises(InputError, match=r"refers to .*1\.nc, which does not exist"):
        stamps(pattern)


@pytest.mark.parametrize("kind", ["zip", "references"])
def test_a_reread_sees_a_store_whose_stamp_has_stayed(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("atlas.sources.containers._storage._local_stamp", lambda _: "same")
    for seed in range(2):
        wind = made_up(WEEK, seed=seed)
        path = zipped(wind, tmp_path) if kind == "zip" else referenced(wind, tmp_path / "a.nc")
        forget_files()
        close(read(opened(path)), components(wind))


def test_references_with_templates_and_rules(tmp_path):
    wind = made_up(2 * WEEK)
    plain = {name: {"chunks": (WEEK, 3, 4), "compressors": None} for name in CHUNKS}
    store = save(wind, tmp_path / "a.zarr", zarr_format=2, encoding=plain)
    keys = [str(p.relative_to(store)) for p in store.rglob("*") if p.is_file()]
    rule = {"key": "u100/{{i}}.0.0", "url": "{{top}}/u100/{{i}}.0.0"}
    document = {
        "version": 1,
        "templates": {"top": str(store)},
        "gen": [rule | {"dimensions": {"i": {"stop": 2}}}],
        "refs": {key: ["{{top}}/" + key] for key in keys if key[:6] not in ("u100/0", "u100/1")},
    }
    (file := tmp_path / "a.json").write_text(json.dumps(document))
    close(read(opened(file)), components(wind))


@pytest.mark.parametrize("kind", ["zip", "icechunk", "references"])
def test_workers_read_each_kind_of_store(tmp_path, out, kind):
    wind = made_up(2 * WEEK)
    path = {
        "zip": lambda: zipped(wind, tmp_path),
        "icechunk": lambda: committed(wind, tmp_path),
        "references": lambda: referenced(wind, tmp_path / "a.nc"),
    }[kind]()

    build(path, out, climate={"allow_partial_years": True})
    close(load(out).mean_speed[0], np.hypot(wind.u100, wind.v100).mean("time"), 1e-4)


def save_tree(groups, path):
    tree = xr.DataTree.from_dict(groups)
    tree.to_zarr(path, consolidated=False) if path.suffix == ".zarr" else tree.to_netcdf(path)
    return path


@pytest.mark.parametrize("name", ["a.zarr", "a.nc"])
def test_groups_take_coordinates_from_above_and_heights_from_their_names(tmp_path, name):
    low, high = made_up(), made_up(seed=1)
    bare = [one.rename(u100="u", v100="v").drop_vars(one.coords) for one in (low, high)]
    groups = {"/": low.drop_vars(CHUNKS), "wind/10m": bare[0], "wind/80m_above_ground": bare[1]}
    file = save_tree(groups | {"notes": xr.Dataset({"count": 3})}, tmp_path / name)
    source = opened(file)
    assert source.heights == (10, 80) and source.describe()["warnings"] == []
    close(read(source, 10), components(low))
    close(read(source, 80), components(high))
    assert len(set(stamps(file))) == 1
    assert opened(file, groups="/wind/10m").heights == (10,)
    with pytest.raises(InputError, match=r"none of \[source\] groups.*wind/10m"):
        opened(file, groups="wnd")


def test_positions_in_a_sister_group_and_rival_groups(tmp_path):
    wind, other = made_up(), made_up(seed=1)
    bare = [one.drop_vars(["lat", "lon"]) for one in (wind, other)]
    groups = {"where": wind[["lat", "lon"]], "analysis": bare[0], "first_guess": bare[1]}
    file = save_tree(groups, tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"Conflicting.*analysis.*first_guess"):
        opened(file)
    source = opened(file, groups="analysis")
    close(source.mesh.y, wind.lat)
    close(read(source), components(wind))


def test_groups_below_wind_are_named_and_left(tmp_path):
    wind = made_up()
    coarse = wind.isel(lat=[0]).rename(lat="latitude")
    source = opened(save_tree({"/": wind, "overview": coarse}, tmp_path / "a.nc"))
    close(read(source), components(wind))
    assert "groups (overview) are not read" in source.describe()["assumptions"][0]


@pytest.mark.parametrize("name", ["a.zarr", "a.nc"])
def test_an_axis_far_beyond_the_data(tmp_path, name):
    wind, path = made_up(48, start="2001-03-01"), tmp_path / name
    axis = pd.date_range("1995", "2005", freq="h", unit="ns")
    held = slice(axis.get_loc("2001-03-01 00:00"), axis.get_loc("2001-03-03 00:00"))
    if name == "a.zarr":
        laid_out = wind.chunk().reindex(time=axis).chunk(time=-1)
        chunks = {variable: {"chunks": (24, 3, 4)} for variable in CHUNKS}
        save(laid_out, path, compute=False, encoding=chunks)
        wind.drop_vars(wind.coords).to_zarr(path, region={"time": held}, consolidated=False)
    else:
        save(wind.drop_vars(CHUNKS).reindex(time=axis), path)
        with netCDF4.Dataset(path, "a") as file:
            for variable in CHUNKS:
                made = file.createVariable(variable, "f8", wind.u100.dims, chunksizes=(24, 3, 4))
                made[held] = wind[variable].values
    source = opened(path)
    close(source.time.seconds, seconds_of(wind))
    close(read(source), components(wind))
    assert "1995-01-01T00:00:00 to 2001-02-28T23:00:00 holds" in source.describe()["warnings"][0]

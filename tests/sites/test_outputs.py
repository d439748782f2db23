"""Where the site commands may write. ``memory://`` stands for an object store."""

import json
import os
import uuid
from pathlib import Path

import fsspec
import pytest

import atlas

TAB = "Synthetic\n42.5 141 60\n4 1 0\n10 20 30 40\n5 300 300 300 300\n12 700 700 700 700\n"
POW = "Small\n60 50\n1 1000\n3 0 0.8\n12 900 0.7\n25 900 0.1\n"
FARM = "farm", "--layout", "layout.csv", "--mast", "mast.tab", "--power-curve", "small.pow"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"mast.tab": TAB, "small.pow": POW, "layout.csv": "name,lat,lon\nA,42.5,141\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    return sorted(files)


@pytest.fixture
def bucket():
    return f"memory://{uuid.uuid4().hex}"


def test_a_farm_goes_to_an_object_store(cli, inputs, bucket):
    store = fsspec.filesystem("memory")
    store.pipe_file(f"{bucket}/all/farm_turbines/9_old.mwp", b"")
    result = cli(*FARM, "-o", f"{bucket}/all", "-o", f"{bucket}/one.json")
    assert result.out.endswith(f" files in {bucket}\n") and "9_old.mwp" in result.err
    assert json.loads(store.cat_file(f"{bucket}/all/farm.json"))["rated_kw"] == 900
    assert store.exists(f"{bucket}/one.json") and sorted(os.listdir()) == inputs


def test_another_file_s_prj_in_an_object_store_is_kept(bucket):
    fsspec.filesystem("memory").pipe_file(f"{bucket}/a.prj", b"EPSG:32653")
    with pytest.raises(atlas.InputError, match="remove that"):
        atlas.convert_file("mast.tab", f"{bucket}/a.rsf", crs="EPSG:32654")


def test_an_unknown_kind_of_url_is_refused_before_any_work(cli):
    result = cli("climate", "absent.csv", "-o", "nonesuch://bucket/a.tab")
    assert result.code == 2 and "kind of URL" in result.err


def test_an_input_is_known_as_a_url_too(cli, tmp_path):
    result = cli("convert", "mast.tab", f"file://{tmp_path}/mast.tab")
    assert result.code == 2 and "is an input" in result.err
    assert Path("mast.tab").read_text() == TAB

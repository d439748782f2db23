import numpy as np
import pytest

import atlas
from tests.sources.support import made_up, packed, save


def test_the_report_on_real_era5_with_three_years_missing(data, cli):
    folder = data / "grids" / "era5-hornsrev"
    files = [folder / "2003-2005.nc", folder / "1997-1999.nc"]
    report = cli("inspect", *files, "--json").json()
    assert report["complete_years"] == [1997, 1998, 1999, 2003, 2004, 2005]
    assert report["gaps"]["longest"] == [
        {"first": "2000-01-01T00:00:00", "last": "2002-12-31T23:00:00", "steps": 24 * 1096}
    ]
    edges = [report["grid"][edge] for edge in ("south", "north", "west", "east")]
    assert edges == [55.5, 55.75, 7.75, 8.0]
    assert report["grid"]["spacing_m"][0] == pytest.approx(0.25 * 111_195, abs=1)
    text = cli("inspect", *files).out
    for words in ("100 m: u = u100 (m s**-1)", "1997-1999, 2003-2005", "2000-2002: 0 %", "suits"):
        assert words in text


def test_a_refusal_exits_with_2(data, cli):
    run = cli("inspect", data / "grids" / "cmip-sup3r")
    assert (run.code, run.out) == (2, "") and "cannot give a wind climate" in run.err


def test_a_job_s_overrides_apply(tmp_path, cli):
    wind = made_up()
    save(wind.rename(u100="a", v100="b"), tmp_path / "a.nc")
    job = '[source]\npath = "a.nc"\nu = "a"\nv = "b"\nheight = 65\nunits = "km/h"\n'
    (tmp_path / "job.toml").write_text(job)
    (sample,) = cli("inspect", tmp_path / "job.toml", "--json").json()["sample"]
    assert sample["height"] == 65
    assert sample["mean_speed"] == pytest.approx(float(np.hypot(wind.u100, wind.v100).mean()) / 3.6)
    with pytest.raises(atlas.InputError, match="heights"):
        atlas.inspect_sources({"path": tmp_path / "a.nc", "hieghts": 65})


def test_speeds_that_no_wind_has_are_reported(tmp_path):
    wind = made_up() * 4
    wind.u100[:5, 0, 0] = 999.9
    report = atlas.inspect_sources(save(wind, tmp_path / "a.nc"))
    assert report["sample"][0]["implausible"] == (np.hypot(wind.u100, wind.v100) >= 99).sum() >= 5
    assert sum("units" in warning for warning in report["warnings"]) == 2


def test_missing_and_damaged_chunks_are_reported(tmp_path):
    store = save(made_up(3000), tmp_path / "a.zarr", encoding=packed(chunks=(200, 3, 4)))
    (store / "v100/c/2/0/0").unlink()
    (store / "u100/c/0/0/0").write_bytes(b"cut")
    missing, damaged = atlas.inspect_sources(store)["warnings"][:2]
    assert "v100 lacks 1 chunk" in missing and "u100/c/0/0/0 is cut short" in damaged


@pytest.mark.parametrize(
    ("side", "steps", "chunks", "fault"),
    [
        (4, 400, (1, 4, 4), "holds only 1 time step"),
        (130, 2, (2, 130, 130), "2 tasks each read it"),
        (4, 400, (200, 2, 2), None),
    ],
)
def test_whether_the_chunks_suit_a_build(tmp_path, side, steps, chunks, fault):
    wind = made_up(steps, np.arange(side) / 10, np.arange(side) / 10)
    encoding = packed(chunksizes=chunks)
    chunking = atlas.inspect_sources(save(wind, tmp_path / "a.nc", encoding=encoding))["chunking"]
    assert (chunking["chunks"], chunking["suits_build"]) == (list(chunks), fault is None)
    assert chunking["advice"] is None if fault is None else fault in chunking["advice"]

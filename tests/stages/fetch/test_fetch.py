"""The real client against loopback services."""

import datetime
import logging
import zipfile

import numpy as np
import pytest
import rasterio

import atlas
from atlas.stages.fetch import _plan, _settings, _task
from atlas.stages.fetch._tiles import DEM, LAND_COVER, tiles_over
from tests.stages.fetch.services import KEY, PEAK, Services, elevation

BOX = (141.05, 42.92, 141.15, 42.98)
FIRST = ["era5/orography.nc", "era5/2020-01.nc", "era5/2020-02.nc"]


@pytest.fixture
def on(monkeypatch):
    def set_day(*day):
        for module in (_settings, _plan, _task):
            monkeypatch.setattr(module, "today", lambda: datetime.date(*day))

    set_day(2020, 3, 20)
    return set_day


@pytest.fixture
def services(monkeypatch, tmp_path, on):
    server = Services()
    for name in ("CDSAPI_RC", "ECMWF_DATASTORES_RC_FILE", "ECMWF_DATASTORES_KEY"):
        monkeypatch.delenv(name, raising=False)
    settings = {"CDSAPI_URL": f"{server.url}/api", "CDSAPI_KEY": KEY, "HOME": str(tmp_path)}
    for name, value in {**settings, "WINDATLAS_TILE_MIRROR": server.url, "no_proxy": "*"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(_task, "_PAUSE_SECONDS", 0.001)
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def fetch(services, out):
    return lambda terrain=False, **more: atlas.fetch_inputs(
        BOX, [2020], out, terrain=terrain, **more
    )


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix() for path in found}


def test_a_box_becomes_an_atlas_with_credits(services, on, cli, out):
    on(2021, 2, 1)
    services.faults.update({"cut .nc": 2, "cut tif": 2, "unavailable": 3, "busy": 2, "zip": 5})
    command = "fetch", "--box", *BOX, "--years", "2020-", "-o", out
    assert "windatlas build" in cli(*command).out
    assert not any(services.faults.values())
    calls = len(services.calls)
    again = cli(*command, "--json").json()
    assert (again["requests"], len(services.calls)) == ([], calls)
    assert again["sea_tiles"] == ["dem/N42E140.tif", "dem/N43E140.tif", "land_cover/N42E138.tif"]

    places = [PEAK, (141.13, 42.94), (141.2, 43.2), (141.2, 42.9999), (140.8, 42.9)]
    with rasterio.open(out / "dem.vrt") as dem, rasterio.open(out / "land_cover.vrt") as cover:
        expected = [*elevation(*np.transpose(places[:4])), 0]
        np.testing.assert_allclose(np.ravel(list(dem.sample(places))), expected, atol=2)
        assert np.ravel(list(cover.sample(places))).tolist() == [30, 30, 30, 30, 80]

    report = atlas.build_atlas(out / "job.toml")
    coarse, fine = atlas.open_atlas(out / "out"), atlas.open_terrain(out / "out")
    np.testing.assert_allclose(coarse.mean_speed.sel(height=100), 8, rtol=1e-5)
    np.testing.assert_allclose(coarse.orography, 10, rtol=1e-5)
    assert float(fine.elevation.max()) == pytest.approx(210, abs=3)
    speeds = fine.mean_speed.values.ravel()
    assert fine.elevation.values.ravel()[speeds.argmax()] > 200
    assert "partial_years" not in report["caveats"]
    products, credited = out / "out/latest/products", set()
    for path in filter(lambda path: path.is_file(), products.rglob("*")):
        content = path.read_bytes()
        if path.suffix == ".kmz":
            content = zipfile.ZipFile(path).read("doc.kml")
        if b"WorldDEM" in content and b"Climate Change" in content and b"WorldCover" in content:
            credited.add(path.suffix + " of terrain" * ("terrain" in path.parts))
    assert credited >= {".html", ".kml", ".tif", ".js", ".nc", ".csv", ".tif of terrain"}


def test_a_dry_run_needs_no_key_and_touches_nothing(services, monkeypatch, cli, out):
    monkeypatch.delenv("CDSAPI_KEY")
    command = "fetch", "--box", -70.1, -33.1, -70.0, -33.0, "--years", "2018-2019", "-o", out
    requests = cli(*command, "--dry-run", "--json").json()["requests"]
    february = requests[2]["request"]
    assert (february["area"], len(february["day"])) == ([-32.75, -70.5, -33.5, -69.75], 28)
    assert "31 requests, about" in cli(*command, "--dry-run").out
    assert not services.calls and not out.exists()


def test_tiles_are_named_after_their_south_west_corner(monkeypatch):
    monkeypatch.delenv("WINDATLAS_TILE_MIRROR", raising=False)
    (dem,), (cover,) = (
        tiles_over(tiles, (-72.9, -3.9, -72.1, -3.1)) for tiles in (DEM, LAND_COVER)
    )
    assert next(dem.urls()).endswith("/Copernicus_DSM_COG_10_S04_00_W073_00_DEM.tif")
    assert next(cover.urls()).endswith("_v200_S06W075_Map.tif")


def test_new_months_come_and_preliminary_ones_are_replaced_once_final(services, fetch, on, out):
    services.preliminary = {"2020-01", "2020-02"}
    assert fetch()["preliminary"] == FIRST[1:] and fetch()["requests"] == []
    on(2020, 4, 10)
    services.unpublished = {"2020-03"}
    report = fetch()
    assert report["fetched"] == [] and "2020-03.nc is not all published" in report["warnings"][0]
    services.preliminary, services.unpublished = {"2020-02", "2020-03"}, set()
    (out / "job.toml").write_text(edited := (out / "job.toml").read_text() + "# Mine.\n")
    report = fetch()
    assert report["fetched"] == ["era5/2020-01.nc", "era5/2020-03.nc"]
    assert report["preliminary"] == ["era5/2020-02.nc", "era5/2020-03.nc"]
    assert (out / "job.toml").read_text() == edited
    assert "partial_years" in atlas.build_atlas(out / "job.toml", publish=False)["caveats"]


def test_a_broken_run_leaves_no_part_and_the_next_collects_its_requests(services, fetch, out):
    services.faults["cut .nc"] = 1000
    with pytest.raises(atlas.AtlasError, match="what has arrived is kept"):
        fetch()
    assert files(out) == {"fetch.json"} and len(services.jobs) == 3
    services.faults.clear()
    services.jobs[1]["states"] = ["expired"]
    assert fetch()["fetched"] == FIRST
    assert [job["month"] for job in services.jobs[3:]] == ["2020-01"]
    (out / FIRST[2]).write_bytes((out / FIRST[2]).read_bytes()[:3000])
    assert fetch()["fetched"] == FIRST[2:]


def test_a_failed_or_short_result_is_an_error_and_is_asked_for_again(services, fetch, on, out):
    on(2020, 4, 2)
    services.faults["fail"], services.short = 1, {"2020-01"}
    with pytest.raises(atlas.AtlasError, match=r"orography\.nc.*The job is failed"):
        fetch()
    with pytest.raises(atlas.AtlasError, match=r"2020-01\.nc that lacks hours"):
        fetch()
    services.short = set()
    assert fetch()["fetched"] == FIRST[1:]


def test_only_the_buckets_own_word_makes_a_tile_sea(services, fetch, out):
    services.faults["proxy"] = 1000
    with pytest.raises(atlas.AtlasError, match=r"N42E140\.tif cannot be fetched: 404"):
        fetch(terrain=True)
    assert files(out) == {"fetch.json", *FIRST}
    services.faults.clear()
    services.land = services.withheld = set()
    assert "all sea" in fetch(terrain=True)["warnings"][0]
    assert "[terrain]" not in (out / "job.toml").read_text()


@pytest.mark.parametrize(
    ("key", "fault", "step"),
    [
        ("", None, "how-to-api"),
        ("12345:old-secret", None, "not of today's"),
        ("wrong-secret", None, "does not know the key"),
        (KEY, "licence", "reanalysis-era5-single-levels and accept it"),
    ],
)
def test_a_refusal_gives_the_step_and_never_the_key(
    services, monkeypatch, cli, caplog, out, key, fault, step
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("CDSAPI_KEY", key)
    services.faults[fault] = 100
    result = cli("fetch", "--box", *BOX, "--years", 2020, "-o", out)
    assert result.code == 2 and step in result.err
    assert "secret" not in result.out + result.err + caplog.text


def test_the_key_may_be_in_a_file_from_notepad(services, monkeypatch, fetch, tmp_path, out):
    monkeypatch.delenv("CDSAPI_KEY")
    (tmp_path / ".cdsapirc").write_text(f'URL: {services.url}/api\r\nkey: "{KEY}" \r\n', "utf-16")
    assert fetch()["fetched"] == FIRST
    assert not any(KEY.encode() in (out / name).read_bytes() for name in files(out))
    with pytest.raises(atlas.InputError, match=r"holds the box 141\.05"):
        atlas.fetch_inputs((1, 2, 3, 4), [2020], out)


@pytest.mark.parametrize(
    ("box", "years", "message"),
    [
        ((42, 141, 43, 142), "2020", "is no box"),
        ((179, 0, -179, 1), "2020", "crosses 180"),
        ((0, 0, 20, 20), "2020", "--no-terrain"),
        ((-100, -60, 100, 60), "2020", "the limit is 100,000"),
        (BOX, "1900-2000", "from 1940"),
        (BOX, "2020-2010", "--years 2020-2010"),
    ],
)
def test_bad_arguments(services, cli, out, box, years, message):
    result = cli("fetch", "--box", *box, "--years", years, "-o", out)
    assert result.code == 2 and message in result.err and not out.exists()

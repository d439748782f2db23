"""Making a cube, adding to it and revising it."""

import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import atlas
from atlas import AtlasError, InputError
from atlas.build._ingest import ingest_for_build
from atlas.sources._settings import SourceSettings
from atlas.stages.ingest._cube import TASK_BYTES, Layout, _chunks
from atlas.store._location import Location
from atlas.store._lock import exclusive
from tests.sources.support import (
    close,
    components,
    made_up,
    opened,
    packed,
    read,
    read_air,
    save,
    seconds_of,
)
from tests.support import load

WIND = made_up(24 * 6)


@pytest.fixture
def raw(tmp_path):
    return tmp_path / "raw"


@pytest.fixture
def cube(tmp_path):
    return tmp_path / "cube.zarr"


@pytest.fixture
def deliver(raw):
    def days(*numbers, wind=WIND, **options):
        for day in numbers:
            save(wind.isel(time=slice(24 * day, 24 * day + 24)), raw / f"{day}.nc", **options)

    return days


@pytest.fixture
def ingest(raw, cube, runner, monkeypatch):
    """With chunks and tasks so small that this wind needs many, and days straddle them."""
    monkeypatch.setattr("atlas.stages.ingest._cube._chunks", lambda *_: (40, (2, 3)))
    monkeypatch.setattr("atlas.stages.ingest._cube.TASK_BYTES", 2000)

    def run(path=raw, dry_run=False, **keys):
        job = SourceSettings(path=path, cube=cube, **keys)
        return ingest_for_build(job, runner, dry_run=dry_run)[1]

    return run


def in_xarray(cube, names="uv"):
    with xr.open_zarr(cube, chunks=None) as plain:
        return components(plain.isel(height=-1), names)


def snapshot(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {str(f.relative_to(folder)): (f.read_bytes(), f.stat().st_mtime_ns) for f in files}


def test_appends_off_a_chunk_edge_with_other_units_leave_earlier_data_alone(deliver, ingest, cube):
    deliver(0, 1, 2)
    assert ingest(dry_run=True)["steps_added"] == 72 and not cube.exists()
    assert ingest()["tasks"] == 4
    before, stamps = snapshot(cube), opened(cube).spans(0, 40)
    deliver(3, 4, 5, encoding=packed(0.002, 1) | {"time": {"units": "minutes since 1990-01-01"}})
    report = ingest()
    assert (report["files_opened"], report["steps_added"], report["chunks_replaced"]) == (3, 72, 0)
    close(in_xarray(cube), components(WIND))
    close(seconds_of(xr.open_zarr(cube)), seconds_of(WIND))
    close(read(opened(cube)), components(WIND))
    after = snapshot(cube)
    assert all(after[name] == before[name] for name in before if name.startswith("u/c/0/"))
    assert opened(cube).spans(0, 40) == stamps

    report = ingest()
    assert report["up_to_date"] and report["files_opened"] == 0 and snapshot(cube) == after


def test_a_revised_day_replaces_its_own_chunks_and_a_touched_one_none(deliver, ingest, cube, raw):
    deliver(*range(6))
    ingest()
    revised = WIND.copy(deep=True)
    revised.u100[50, 0, 0] += 1
    deliver(2, 4, wind=revised)
    before, reader = snapshot(cube), opened(cube)
    assert ingest()["chunks_replaced"] == 1
    close(in_xarray(cube), components(revised))
    after = snapshot(cube)
    assert [name for name in after if "/c/" in name and after[name] != before[name]] == [
        "u/c/1/0/0/0"
    ]
    with pytest.raises(AtlasError, match="revised while it was being read"):
        read(reader)

    # The original comes back under another name, and then the revision again.
    original = save(WIND, raw.parent / "original.nc")
    for source, expected in ((original, WIND), (raw, revised), (original, WIND)):
        ingest(source)
        close(read(opened(cube)), components(expected))


@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(0, 130), st.integers(1, 90)), min_size=2, max_size=4))
def test_each_step_holds_the_last_delivery_that_had_it(tmp_path_factory, runner, deliveries):
    folder, expected = tmp_path_factory.mktemp("any"), np.full((2, 220, 3, 4), np.nan)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("atlas.stages.ingest._cube._chunks", lambda *_: (40, (2, 4)))
        for seed, (start, steps) in enumerate([(0, 3), *deliveries]):
            wind = made_up(220, seed=seed).isel(time=slice(start, start + steps))
            expected[:, start : start + steps] = components(wind)
            job = SourceSettings(path=save(wind, folder / f"{seed}.nc"), cube=folder / "cube")
            ingest_for_build(job, runner)
    held = np.flatnonzero(~np.isnan(expected[0, :, 0, 0]))
    close(in_xarray(folder / "cube"), expected[:, : held[-1] + 1])
    close(read(opened(folder / "cube")), expected[:, held])


def test_air_that_comes_later_leaves_the_wind_as_it_is(ingest, cube, raw):
    def air(steps, kelvin):
        wind = made_up(steps)
        t2m, sp = wind.u100 * 0 + kelvin, wind.u100 * 0 + 1e5
        return xr.Dataset({"t2m": t2m.assign_attrs(units="K"), "sp": sp.assign_attrs(units="Pa")})

    first, later = made_up(25), made_up(start="2001-01-02", seed=1)
    for name, dataset in {"a": first, "b": later, "air": air(3, 280)}.items():
        save(dataset, raw / f"{name}.nc")
    ingest(overlap="later")
    save(air(6, 283.15), raw / "air.nc")
    ingest(overlap="later")
    close(in_xarray(cube), np.hstack([components(first)[:, :24], components(later)]))
    close(read_air(opened(cube))[0][:7, 0, 0], [10] * 6 + [np.nan])


def test_a_gap_is_no_data_until_it_is_filled(deliver, ingest, cube, raw):
    deliver(0, 5)
    ingest()
    assert np.isnan(in_xarray(cube)[:, 24:120]).all()
    close(opened(cube).time.seconds, np.delete(seconds_of(WIND), np.s_[24:120]))
    close(read(opened(cube)), np.delete(components(WIND), np.s_[24:120], axis=1))
    for file in raw.iterdir():
        file.unlink()
    assert ingest()["up_to_date"]
    deliver(1, 2, 3, 4)
    ingest()
    close(read(opened(cube)), components(WIND))


def test_a_half_delivered_day_waits_for_its_other_component(deliver, ingest, cube, raw):
    deliver(0)
    ingest()
    day = WIND.isel(time=slice(24, 48))
    save(day[["u100"]], raw / "u.nc")
    report = ingest()
    assert report["steps"] == 24 and "lack one or both" in report["warnings"][0]
    save(day[["v100"]], raw / "v.nc")
    assert ingest()["steps"] == 48
    close(in_xarray(cube), components(WIND)[:, :48])


def test_a_new_file_that_conflicts_with_an_ingested_one_is_refused(deliver, ingest, raw):
    deliver(0, 1)
    ingest()
    save(made_up(start="2001-01-02 23:00", seed=1), raw / "next.nc")
    with pytest.raises(InputError, match="2001-01-02T23:00:00"):
        ingest()


def test_final_data_replaces_preliminary_data_and_never_the_reverse(ingest, cube, tmp_path):
    def release(steps, version, seed):
        wind = made_up(steps, seed=seed).assign_coords(expver=("time", [version] * steps))
        ingest(save(wind, tmp_path / f"{seed}.nc"))
        return components(wind)

    release(30, "0005", seed=1)
    final = release(20, "0001", seed=2)
    early = release(50, "0005", seed=3)
    close(in_xarray(cube), np.hstack([final, early[:, 20:]]))


def test_a_changed_setting_reads_the_files_again(deliver, ingest, cube):
    deliver(0)
    ingest()
    ingest(units="km/h")
    close(in_xarray(cube), components(WIND)[:, :24] / 3.6, 0.005001)


def test_a_growing_store_is_read_from_its_last_chunk_on(ingest, cube, tmp_path):
    wind = made_up(500)
    store = save(
        wind.isel(time=slice(450)), tmp_path / "a.zarr", encoding=packed(chunks=(200, 3, 4))
    )
    ingest(store)
    assert ingest(store)["up_to_date"]
    wind.isel(time=slice(450, None)).to_zarr(store, append_dim="time", consolidated=False)
    report = ingest(store)
    assert (report["steps_added"], report["steps_reread"]) == (50, 50)
    close(in_xarray(cube), components(wind))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (made_up(start="2001-02", lon=(7.1, 7.6, 8.1, 8.6)), "grid is different"),
        (made_up(start="2001-02", lon=(7.0, 7.5)), "3 x 2 cells against 3 x 4"),
        (made_up(start="2001-02").rename(u100="u80", v100="v80"), "heights are 80 m"),
        (made_up(start="2001-02-01 00:30"), "between the cube's steps"),
        (made_up(start="2001-02", step="3h"), "mixed time steps"),
        (made_up(start="2000-12"), "before the cube does"),
        (made_up(start="2101-02"), "years without data"),
        (made_up(start="2001-02").convert_calendar("noleap"), "calendar is noleap"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_cube_untouched(deliver, ingest, cube, other, cause):
    deliver(0, 1, 2)
    ingest()
    before = snapshot(cube)
    with pytest.raises(InputError, match=cause):
        ingest(save(other, cube.parent / "other.nc"))
    assert snapshot(cube) == before


def test_nothing_but_a_cube_is_written_into(deliver, raw, tmp_path, cli):
    deliver(0)
    store = save(WIND, tmp_path / "theirs.zarr")
    before = snapshot(tmp_path)
    for source, place in [(raw, raw), (raw, raw / "0.nc"), (raw, store), (store, store / "in")]:
        assert cli("ingest", source, "-o", place).code == 2
    assert "-o CUBE.zarr" in cli("ingest", raw).err
    assert cli("ingest", tmp_path / "none.nc", "-o", tmp_path / "new.zarr").code == 2
    assert snapshot(tmp_path) == before and not (tmp_path / "new.zarr").exists()


def test_a_second_writer_is_turned_away(deliver, ingest, cube):
    deliver(0)
    with exclusive(Location.of(cube)), pytest.raises(AtlasError, match="in use"):
        ingest()


def test_a_damaged_chunk_is_never_carried_forward(deliver, ingest, cube):
    deliver(0)
    ingest()
    chunk = cube / "u/c/0/0/0/0"
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    deliver(1)
    for use in (ingest, lambda: read(opened(cube))):
        with pytest.raises(AtlasError, match="u/c/0/0/0/0"):
            use()


def test_values_out_of_range_become_gaps_and_never_wrap(deliver, ingest, cube):
    wind = WIND.copy(deep=True)
    wind.u100[:7, 0, 0] = [327.67, -327.67, 327.68, -327.68, 660.0, np.inf, np.nan]
    deliver(0, wind=wind)
    report = ingest()
    assert report["out_of_range"] == 4 and "beyond" in report["warnings"][0]
    close(in_xarray(cube)[0, :7, 0, 0], [327.67, -327.67, *[np.nan] * 5])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_lossless_keeps_every_bit(deliver, ingest, cube, dtype):
    wind = (WIND / 7).astype(dtype)
    deliver(0, 1, wind=wind)
    ingest(lossless=True)
    deliver(2, wind=wind)
    assert ingest()["lossless"]
    assert np.array_equal(in_xarray(cube), components(wind)[:, :72])
    assert in_xarray(cube).dtype == dtype


@pytest.mark.parametrize("folder", ["wrf-salem", "era5-speeddir-reskit", "nam-lambert-grib2"])
def test_a_cube_of_real_files_reads_like_them(data, cube, runner, folder):
    job = SourceSettings(path=data / "grids" / folder, cube=cube)
    ingest_for_build(job, runner)
    files, ingested = opened(job.path), opened(cube)
    assert (ingested.mesh.kind, ingested.heights) == (files.mesh.kind, files.heights)
    assert ingested.describe()["assumptions"] == files.describe()["assumptions"]
    for name in ("y", "x", "lat", "lon"):
        close(getattr(ingested.mesh, name), getattr(files.mesh, name))
    for height in files.heights:
        close(
            (read(ingested, height) - read(files, height) + 1) % 360, 1 + 0 * read(files), 0.00501
        )
    if files.has_air:
        close(read_air(ingested), read_air(files), 0.0101)
        close(ingested.orography(), files.orography())


def killed_at(place, *arguments):
    command = [sys.executable, "-m", "tests.faulty", "kill", place, "ingest", *arguments]
    assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL


def test_a_killed_first_ingest_resumes(raw, cube, cli):
    wind = made_up(9000, lat=[50.0], lon=[7.0])
    save(wind, raw / "a.nc")
    killed_at(r"time/zarr\.json", raw, "-o", cube)
    assert "first ingest has not finished" in cli("inspect", cube).err
    assert "9,000 new steps" in cli("ingest", raw, "-o", cube).out
    close(in_xarray(cube), components(wind))
    assert not list(cube.rglob("*.partial"))


def test_a_killed_append_is_invisible_and_its_finished_tasks_are_kept(
    deliver, ingest, raw, cube, monkeypatch
):
    deliver(0, 1, 2)
    ingest()
    deliver(3, 4, 5)
    for place in ("time/c/0", r"v/zarr\.json"):
        killed_at(place, raw, "-o", cube)
        close(in_xarray(cube), components(WIND)[:, :72])
        close(read(opened(cube)), components(WIND)[:, :72])
    monkeypatch.undo()  # The killed runs had tasks of the usual size.
    report = atlas.ingest_sources(raw, cube)
    assert report["tasks_resumed"] == report["tasks"] == 3
    close(in_xarray(cube), components(WIND))


def test_a_killed_revision_shows_the_old_data_or_nothing(deliver, ingest, raw, cube):
    deliver(*range(6))
    ingest()
    revised = made_up(24 * 6, seed=1)
    deliver(*range(6), wind=revised)
    killed_at("staged/v/c/2", raw, "-o", cube)
    close(read(opened(cube)), components(WIND))
    killed_at(r"u/zarr\.json", raw, "-o", cube)
    with pytest.raises(InputError, match="replacing a period"):
        opened(cube)
    assert ingest()["up_to_date"]
    close(read(opened(cube)), components(revised))


def test_a_job_with_a_cube_ingests_what_has_arrived_and_builds(raw, tmp_path, cli):
    wind = made_up(2 * 1460, step="6h")
    job = tmp_path / "job.toml"
    job.write_text('[source]\npath = "raw"\ncube = "raw/cube.zarr"\n[output]\npath = "out"\n')
    for year in ("2001", "2002"):
        save(wind.sel(time=year), raw / f"{year}.nc")
        report = cli("build", job, "--no-publish", "--json").json()
        assert list(report["years_tallied"]) == [year]
        assert report["ingested"]["source"]["steps_added"] == 1460
    expected = np.hypot(wind.u100, wind.v100).groupby("time.year").mean()
    close(load(tmp_path / "out").annual_mean_speed[0], expected, 1e-5)
    shutil.rmtree(tmp_path / "out")
    assert cli("ingest", job, "--json").json()["up_to_date"]


@given(rows=st.integers(1, 6000), columns=st.integers(1, 6000), itemsize=st.sampled_from([2, 4, 8]))
def test_a_task_s_memory_is_bounded_whatever_the_domain(rows, columns, itemsize):
    steps, chunk = _chunks((rows, columns), itemsize)
    layout = Layout(0, 3600, "", (10,), (rows, columns), steps, chunk, f"i{itemsize}", "uv", ())
    bands = layout.bands()
    assert sum(band.cells for band in bands) == rows * columns
    assert all(band.y0 % chunk[0] == band.x0 % chunk[1] == 0 for band in bands)
    assert max(band.cells for band in bands) * steps * itemsize * 2 <= TASK_BYTES
    assert steps >= 168 and chunk[0] * chunk[1] <= 16_384

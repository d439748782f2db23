import re

import pytest

import atlas
from atlas.job._file import load_job, record_job, recorded_job
from atlas.store._location import Location

START = '[source]\npath = "風/wind.zarr"\n[output]\npath = "out"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_paths_count_from_the_job_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "job.toml").write_text(START, encoding=encoding, newline="\r\n")
    job = load_job(tmp_path / "job.toml")
    assert (job.source.path, job.output.path) == ([f"{tmp_path}/風/wind.zarr"], f"{tmp_path}/out")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[variability]\nsimulation_eror_percent = 6", "line 6.*'simulation_error_percent'"),
        ("[variability]\nsimulation_error = 6", "'simulation_error_percent'"),
        ("[enrgy]\npower_curve = 'a.pow'", "line 5.*Did you mean 'energy'"),
        ("power_curve = 'a.pow'", r"line 5.*\[energy\] power_curve\? Move"),
        ("[energy]\npower_curve = 'a.pow'\navailability = 95", "line 7.*is 95.*equal to 1"),
        ("[energy]\navailability = 0.9", r"\[energy\] power_curve is missing"),
        ("[energy]\npower_curve = 'a'\nlosses_percent = {wake = -2}", "line 7.*losses_percent"),
        ("[variability]\nsimulation_error_percent = true", "not true or false"),
        ("[variability]\nsimulation_error_percent = nan", "line 6"),
        ("[variability]\nsimulation_error_percent = 6,4", "decimal point"),
        ("[variability]\nsimulation_error_percent = 6.4 %", "without its unit"),
        ('[energy]\npower_curve = "C:\\Users\\a.pow"', "single quotes"),
        ("[period]\nfirst_year = 2001\nlatest_years = 3", "line 5.*keep one"),
        ("[air]\ntemperature_c = 9", "pressure_hpa or elevation"),
        ("[region]\nbounding_box = [43, 141, 44, 142]", "west, south, east, north"),
        ("[region]\nbounding_box = [1, 2]", "too few"),
    ],
)
def test_a_fault_is_named_with_its_line_and_its_fix(cli, tmp_path, text, words):
    (tmp_path / "job.toml").write_text(START + text)
    run = cli("build", tmp_path / "job.toml")
    assert run.code == 2
    assert re.search(f"job.toml.*{words}", run.err, re.DOTALL), run.err
    assert not (tmp_path / "out").exists()


def test_a_recorded_job_moves_with_its_output_and_holds_no_secret(tmp_path):
    (tmp_path / "job.toml").write_text(START + "[region]\nmask = 'http://me:secret@127.0.0.1/m'")
    record = record_job(load_job(tmp_path / "job.toml"), Location.of(tmp_path / "out"))
    assert "secret" not in str(record)
    moved = recorded_job(record, Location.of(tmp_path / "moved/out"))
    assert moved.source.path == [f"{tmp_path}/moved/風/wind.zarr"]


def test_init_writes_a_job_that_builds_and_overwrites_nothing(cli, source, tmp_path):
    job = tmp_path / "jobs/first.toml"
    assert cli("init", source, "-o", job).code == 0
    text = job.read_text()
    assert 'path = "../wind.zarr"' in text
    assert atlas.build_atlas(job, dry_run=True)["years_used"] == [2001, 2002, 2003]
    job.write_text(re.sub(r"# (simulation_error|\[energy|power_curve|availability)", r"\1", text))
    assert cli("init", source, "-o", job).code == 2
    edited = load_job(job)
    assert (edited.variability.simulation_error_percent, edited.energy.availability) == (6.4, 1.0)


def test_a_bad_area_name_is_one_error(tmp_path):
    terrain = {"dem": "dem.tif", "areas": [{"name": "north/south"}]}
    with pytest.raises(atlas.InputError, match="names files") as refusal:
        atlas.build_atlas({"source": {"path": "wind"}, "terrain": terrain}, tmp_path)
    assert len(str(refusal.value).splitlines()) == 1


def test_an_output_that_is_no_table_is_named(tmp_path):
    with pytest.raises(atlas.InputError, match=r"\[output\] must be a table"):
        atlas.build_atlas({"source": {"path": "wind"}, "output": "out"}, tmp_path)

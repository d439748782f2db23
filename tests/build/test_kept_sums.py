"""Many years are added up once. Whatever changes, the result is that of a fresh build."""

import shutil

import numpy as np
import pytest

from atlas.store._tallies import TallyWindow
from tests.support import append_zarr, assert_same_atlas, build, synthetic_wind, write_zarr


def wind_of(years):
    return synthetic_wind(years, (2, 2), step="12h")


@pytest.fixture
def wind():
    wind = wind_of(range(2001, 2010))
    wind.u[:60, 0, 0, 0], wind.u[800, 0, 1, 1] = np.nan, 200.0
    return wind


def rebuilt(source, out, monkeypatch, **tables):
    """The years whose tallies a further build reads."""
    fresh, read, years = out.parent / "fresh", TallyWindow.read, set()
    expected = build(source, fresh, **tables)
    monkeypatch.setattr(TallyWindow, "read", lambda *given: years.add(given[1]) or read(*given))
    assert build(source, out, **tables)["warnings"] == expected["warnings"]
    assert_same_atlas(out, fresh)
    shutil.rmtree(fresh)
    return sorted(years)


def test_a_new_year_is_added_to_the_kept_sum(source, out, monkeypatch):
    build(source, out)
    append_zarr(wind_of([2010]), source)
    assert rebuilt(source, out, monkeypatch) == [2010]


def test_a_revised_year_is_added_anew(wind, source, out, monkeypatch):
    build(source, out)
    wind.v[2000] += 3
    assert len(rebuilt(write_zarr(wind, source), out, monkeypatch)) == 9


@pytest.mark.parametrize(
    ("tables", "years"),
    [
        ({"variability": {"simulation_error_percent": 5}}, 0),
        ({"climate": {"min_coverage_percent": 90}}, 9),
        ({"climate": {"allow_partial_years": True}}, 9),
        ({"period": {"first_year": 2002}}, 8),
        ({"period": {"last_year": 2008}}, 8),
        ({"region": {"bounding_box": [140, 42, 141.001, 44]}}, 9),
    ],
)
def test_it_serves_only_the_same_cells_years_and_rule(source, out, monkeypatch, tables, years):
    build(source, out)
    assert len(rebuilt(source, out, monkeypatch, **tables)) == years
    assert len(list(out.glob("tallies/*/sums/*"))) == 1


def test_a_damaged_sum_is_made_again(source, out, monkeypatch):
    build(source, out)
    (file,) = out.glob("tallies/*/sums/*")
    file.write_bytes(file.read_bytes()[:-9] + b"9 strange")
    assert len(rebuilt(source, out, monkeypatch, variability={"simulation_error_percent": 5})) == 9

import eccodes
import pytest

from atlas.sources.containers import _grib
from atlas.sources.containers._open import forget_files
from tests.sources.support import append_grib, close, opened, read


def add_hour(path, hour):
    for name in ("10u", "10v"):
        append_grib(path, [hour] * 4, shortName=name, dataDate=20010101, dataTime=100 * hour)


@pytest.fixture
def scans(tmp_path, monkeypatch):
    """Reads a file as a new process would, and says whether that scanned it."""
    monkeypatch.setenv("WINDATLAS_CACHE", str(tmp_path / "cache"))
    calls, scan = [], _grib._scan
    monkeypatch.setattr(_grib, "_scan", lambda path: calls.append(path) or scan(path))
    for hour in range(3):
        add_hour(tmp_path / "a.grib", hour)

    def scans(hours=3):
        calls.clear()
        _grib.contents.cache_clear()
        _grib._recent_meshes.clear()
        close(read(opened(tmp_path / "a.grib"))[0, :, 0, 0], range(hours))
        return bool(calls)

    return scans


def test_a_file_is_scanned_again_only_if_it_has_changed_or_is_reread(scans, tmp_path):
    assert scans() and not scans()
    add_hour(tmp_path / "a.grib", 3)
    assert scans(4) and not scans(4)
    assert len(list(tmp_path.glob("cache/grib/*"))) == 1
    forget_files()
    assert scans(4)


def test_a_file_is_scanned_again_with_other_tables(scans, monkeypatch):
    scans()
    monkeypatch.setattr(eccodes, "codes_definition_path", lambda: "/tables/of/a/centre")
    assert scans() and not scans()


def test_a_reread_deletes_nothing_but_indexes(scans, tmp_path):
    scans()
    add_hour(own := tmp_path / "cache/grib/2001.grib", 0)
    forget_files()
    assert list(own.parent.iterdir()) == [own]


def test_a_damaged_index_is_made_again(scans, tmp_path):
    scans()
    (index,) = tmp_path.glob("cache/grib/*")
    index.write_bytes(index.read_bytes().replace(b"978307200", b"978303600"))
    assert scans() and not scans()


def test_no_place_for_the_index_costs_only_time(scans, tmp_path):
    (tmp_path / "cache").touch()
    assert scans() and scans()


def test_both_fields_of_one_message_are_found_again(tmp_path):
    with (tmp_path / "a.grib").open("wb") as file:
        for hour in range(3):
            both = eccodes.codes_grib_multi_new()
            for name, base in (("10u", 1), ("10v", 2)):
                keys = {"shortName": name, "dataDate": 20010101, "dataTime": 100 * hour}
                one = append_grib(tmp_path / f"{name}{hour}", [base, hour, 0, 0], **keys)
                eccodes.codes_grib_multi_append(
                    eccodes.codes_new_from_message(one.read_bytes()), 4, both
                )
            eccodes.codes_grib_multi_write(both, file)
    assert (tmp_path / "a.grib").read_bytes().count(b"GRIB") == 3
    north = read(opened(tmp_path / "a.grib"))[:, :, 1]
    close(north, [[[base, hour] for hour in range(3)] for base in (1, 2)])

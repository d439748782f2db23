import json

import pytest

import atlas
from atlas.publish._polygons import read_named_areas
from tests.publish import web_support as web
from tests.publish.web_support import polygon, write_areas
from tests.support import synthetic_wind, write_zarr

INSIDE = 140, 42, 142, 44


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    wind = synthetic_wind([2001], (2, 2), step="12h")
    return write_zarr(wind, tmp_path_factory.mktemp("source") / "wind.zarr")


def build(source, output, **table):
    job = {"source": {"path": source}, "output": {"path": output}, "publish": {"web": table}}
    return atlas.build_atlas(job, publish=False)


def test_polygons_are_named_by_the_obvious_property(tmp_path):
    def names(*properties, wanted=None):
        features = [polygon("", *INSIDE) | {"properties": own} for own in properties]
        return list(read_named_areas(write_areas(tmp_path / "a.geojson", *features), wanted))

    assert names({"id": 1, "NAME": "a"}, {"NAME": " a\n"}, {"NAME": None}) == ["a", "#3"]
    assert names({"県": "青森"}, {"県": 0}) == ["青森", "0"]
    assert names(None, {}) == ["#1", "#2"]
    assert names({"name": "a", "N03_001": "北海道"}, wanted="n03_001") == ["北海道"]
    with pytest.raises(atlas.InputError, match=r"area_name to the one that names them: id, code"):
        names({"id": 1, "code": 2})


def test_mistakes_are_refused_before_any_work(source, tmp_path):
    far = write_areas(tmp_path / "far.geojson", polygon("a", 10, 10, 11, 11))
    for table, message in (
        ({"areas": tmp_path / "none.geojson"}, "none.geojson"),
        ({"areas": far}, "no polygon holds the centre of a cell"),
        ({"areas": far, "area_name": "title"}, "no property 'title'"),
        ({"other_atlases": tmp_path / "nowhere"}, "other_atlases: .*nowhere does not exist"),
        ({"other_atlases": "http://me:secret@127.0.0.1/"}, "no password"),
        ({"background": "satellite"}, "'none', 'gsi' or 'osm'"),
    ):
        with pytest.raises(atlas.InputError, match=message) as error:
            build(source, tmp_path / "out", **table)
        assert "secret" not in str(error.value)
        assert not (tmp_path / "out" / "tallies").exists()


def test_a_changed_polygon_makes_a_release_and_a_moved_file_does_not(source, tmp_path):
    output, first = tmp_path / "out", write_areas(tmp_path / "a.geojson", polygon("a", *INSIDE))
    build(source, output, areas=first)
    build(source, output, areas=first.rename(tmp_path / "b.geojson"))
    assert len(list(output.glob("releases/*"))) == 1
    build(source, output, areas=write_areas(first, polygon("a", 140, 42, 141.005, 44)))
    assert len(list(output.glob("releases/*"))) == 2
    with pytest.raises(atlas.InputError, match=r"has no map yet\. Run: windatlas publish"):
        build(source, tmp_path / "other", other_atlases=output)


def test_an_old_release_is_published_without_files_that_are_gone(region, runner, tmp_path):
    table = {"areas": tmp_path / "gone.geojson", "other_atlases": tmp_path / "gone"}
    warnings = web.add_pages(
        region.output, tmp_path / "products", runner, background="gsi", **table
    )
    assert [text.split(".")[0] for text in warnings] == [
        "The map leaves out a region",
        "The report has no series for the named areas",
    ]
    report = (tmp_path / "products" / "report.html").read_text("utf-8")
    assert "no series for the named areas" in report
    assert "gone.geojson" not in report
    page = (tmp_path / "products" / "index.html").read_text("utf-8")
    site = json.loads(page.split('id="site">')[1].split("</script>")[0])
    assert (site["background"], len(site["regions"])) == ("gsi", 1)

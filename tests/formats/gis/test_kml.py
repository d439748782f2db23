import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from lxml import html

from atlas.formats.gis._kml import Document, Region, html_text, placemarks
from atlas.formats.text._template import numbers
from tests.kml_support import HOSTILE, find, valid_kml

EDGES = (140.0, 42.0, 141.0, 43.0)


def every_feature(text, write=Document.kml, **options):
    document = Document(text, f"<p>{html_text(text)}</p>")
    document.look_at(42.5, 140.5, 1e5)
    style = document.style(
        "s",
        fill="#102030",
        opacity=0.6,
        line="#ffffff",
        icon="#ff0000",
        balloon_html="$[description]",
    )
    radio = document.style("radio", children="radioFolder")
    folder = document.folder(text, style=radio, visible=False, opened=True)
    folder.point(text, 42.5, 190.0, html=html_text(text), style=style, data={text: text})
    folder.overlay(text, "a&b.png", EDGES, opacity=0.5, region=Region(EDGES, 0, 256))
    folder.link(text, "a&b.kmz", style=radio, visible=False, region=Region(EDGES, 256))
    folder.legend(text, "legend.png")
    folder.slot()
    ring = "0,0 1,0 1,1 0,0"
    names, styles = numbers(np.array([1, 20])), "s"
    balloon = "<b>a</b>"
    shapes = [
        placemarks("polygon", [ring], names, styles, balloon, {"speed": names}),
        placemarks("two polygons", [ring, ring], names, styles, balloon, {}),
        placemarks("line", [ring], names, styles, balloon, {}),
    ]
    return write(document, b"".join(shapes), **options)


def test_hostile_text_stays_text_in_a_valid_document(data):
    root = valid_kml(every_feature(HOSTILE), data)
    assert find(root, "//k:name/text()") == [HOSTILE] * 6 + ["1", "20"] * 3
    assert find(root, "//k:Data/@name") == [HOSTILE, "speed", "speed"]
    assert find(root, "//k:value/text()") == [HOSTILE, "1", "20"]
    page = html.fromstring(find(root, "k:Document/k:description/text()")[0])
    assert (page.text, len(page)) == (HOSTILE, 0)
    assert find(root, "//k:href/text()")[-3:] == ["a%26b.png", "a%26b.kmz", "legend.png"]
    assert find(root, "//k:PolyStyle/k:color/text()") == ["99302010"]
    assert find(root, "//k:Point/k:coordinates/text()") == ["-170.0000000,42.5000000,0"]


@given(st.text(st.characters(), min_size=1))
def test_any_text_gives_a_valid_document(data, text):
    assert len(find(valid_kml(every_feature(text), data), "//k:Placemark")) == 7


def test_threads_and_repeats_give_the_same_bytes():
    names = [f"name {number % 4}" for number in range(40)]
    archive = partial(every_feature, write=Document.kmz, pictures={"a.png": b"a"})
    alone = [archive(name) for name in names[:4]]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(archive, names))
    assert together == alone * 10
    assert zipfile.ZipFile(io.BytesIO(alone[0])).namelist() == ["doc.kml", "a.png"]

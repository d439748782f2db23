"""Ways to work the web map and to read it, as a visitor does."""

import io
import json

import numpy as np
from PIL import Image

from atlas.publish._products import write_pages
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._open import find_release

TITLE = '=1+1 <b>&"]]></script><img src=x onerror=alert(1)> {{7*7}} 風'


def polygon(name, west, south, east, north, key="name"):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {key: name}, "geometry": geometry}


def write_areas(path, *features):
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, ensure_ascii=False), "utf-8")
    return path


def add_pages(output, products, runner, **web):
    """Write only the map and the report of an output's release. Gives the warnings."""
    settings = PublishSettings(title=products.parent.name, web=web)
    return write_pages(find_release(output), Location.of(products), settings, runner)


def settle(page):
    """Wait until the panel is filled and the map is painted."""
    page.wait_for_function("panel.ariaBusy === 'false' && !View.values.isLoading()")


def pixel_of(page, lat, lon):
    box = page.locator("#map").bounding_box()
    point = page.evaluate(
        "([lat, lon]) => View.map.latLngToContainerPoint("
        "[lat, Place.near(lon, View.map.getCenter().lng)])",
        [float(lat), float(lon)],
    )
    return box["x"] + point["x"], box["y"] + point["y"]


def click_at(page, lat, lon):
    page.mouse.click(*pixel_of(page, lat, lon))
    settle(page)


def search(page, text):
    page.fill("#coordinates", text)
    page.press("#coordinates", "Enter")
    settle(page)


def colours_at(page, places):
    """``#rrggbb`` on the screen at each latitude and longitude."""
    settle(page)
    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    pixels = [pixel_of(page, *place) for place in places]
    # The commonest colour round about, since a wide cell has its value written in it.
    patches = [screen.crop((x - 3, y - 4, x + 3, y + 4)).getcolors(999) for x, y in pixels]
    return ["#" + bytes(max(counted)[1]).hex() for counted in patches]


def legend_colours(page, values):
    """The colour that the legend on the page promises for each value."""
    edges = [number(text) for text in page.locator("#legend .edge").all_text_contents()[:-1]]
    styles = page.eval_on_selector_all("#legend li", "all => all.map(x => x.style.borderTopColor)")
    colours = ["#" + bytes(map(int, style[4:-1].split(","))).hex() for style in styles]
    return [colours[sum(float(value) >= edge for edge in edges)] for value in values]


def number(text):
    return np.nan if text.strip() == "–" else float(text.replace(",", ""))


def shown(page, variable):
    return number(page.text_content(f"[data-variable={variable}]"))


def table_of(page, selector):
    """The numbers in a table's body, without the rows' names."""
    script = "rows => rows.map(row => [...row.querySelectorAll('td')].map(x => x.textContent))"
    rows = page.eval_on_selector_all(f"{selector} tbody tr", script)
    return np.array([[number(text) for text in row] for row in rows])


def assert_rounded(found, exact, decimals):
    expected = np.asarray(exact, float).round(decimals)
    np.testing.assert_allclose(np.reshape(found, expected.shape), expected, rtol=1e-12)


def download(page, selector):
    with page.expect_download() as started:
        page.click(selector)
    return started.value

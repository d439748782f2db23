"""Small published atlases, and headless Chromium that reaches nothing but loopback."""

import functools
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import atlas
from tests.publish.published import published
from tests.publish.web_support import TITLE, polygon, settle, write_areas
from tests.support import load, synthetic_wind, write_zarr

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_LOCAL = ("http://127.0.0.1:", "file:", "blob:", "data:")


@pytest.fixture(scope="session")
def atlas_on(tmp_path_factory, reference, runner):
    """Gives the published synthetic atlas on a kind of mesh."""
    return functools.cache(lambda kind: published(kind, tmp_path_factory, reference, runner))


@pytest.fixture(scope="session")
def region(tmp_path_factory, reference):
    """Four years at 40, 80 and 100 m with energy, published whole. The first cell is empty."""
    folder = tmp_path_factory.mktemp("region")
    wind = synthetic_wind(range(2001, 2005), (4, 5), (40.0, 80.0))
    # Cells of 5 degrees differ enough in area for the weights to matter.
    wind = wind.assign_coords(lat=wind.lat.copy(data=[40.0, 45, 50, 55]))
    wind = wind.assign_coords(lon=wind.lon.copy(data=[130.0, 135, 140, 145, 150]))
    wind["u"][:, :, 0, 0] = np.nan
    areas = write_areas(
        folder / "areas.geojson",
        polygon(TITLE, 133, 38, 137, 58),
        polygon("北", 128, 53, 152, 58),
        polygon(TITLE, 148, 38, 152, 42),
        polygon("Far away", 10, 10, 11, 11),
    )
    job = {
        "source": {"path": write_zarr(wind, folder / "wind.zarr", (4000, 2, 4, 5))},
        "output": {"path": folder / "out"},
        "climate": {"hub_heights": [100]},
        "energy": {"power_curve": reference / "sample_1500kW.pow", "availability": 0.9},
        "publish": {"title": TITLE, "height": 80, "web": {"areas": areas, "credit": TITLE}},
    }
    report = atlas.build_atlas(job)
    output = folder / "out"
    products = output / "latest" / "products"
    return SimpleNamespace(output=output, products=products, atlas=load(output), report=report)


@pytest.fixture(scope="module")
def chromium(unavailable):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("chromium is not on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


@pytest.fixture
def visit(chromium):
    """Open a page, which lists its ``requests`` and those that were ``blocked``."""
    contexts, faults = [], []

    def open_page(url, width=1100, height=700, **options):
        contexts.append(
            chromium.new_context(viewport={"width": width, "height": height}, **options)
        )
        page = contexts[-1].new_page()
        page.requests, page.blocked = [], []

        def block(route):
            page.blocked.append(route.request.url)
            route.abort()

        page.route(lambda address: not address.startswith(_LOCAL), block)
        page.on("request", lambda request: page.requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: faults.append(dialog.dismiss() or "a dialog opened"))
        page.goto(url)
        if "report.html" not in url:
            settle(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults

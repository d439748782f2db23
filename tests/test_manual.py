"""The manual covers what programs may rely on."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import atlas
from atlas.job._errors import all_keys
from atlas.job._job import Job
from atlas.store._terrain import ALL_VARIABLES

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *DOCS.rglob("*.md")]}


def links(page):
    """The file and the anchor of each link within the project."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors(page):
    prose = re.sub(r"(?s)```.*?```", "", PAGES[page])
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_documented():
    for name in set(atlas.__all__) - {"__version__"}:
        assert inspect.getdoc(getattr(atlas, name))
        assert f"`{name}" in PAGES[DOCS / "reference/api.md"]


def test_every_other_module_is_marked_private():
    assert [file for file in (ROOT / "atlas").rglob("*.py") if not file.name.startswith("_")] == []


def test_every_job_key_is_documented():
    code = " ".join(re.findall(r"`([^`\n]+)`", PAGES[DOCS / "reference/job.md"]))
    assert [key for key in all_keys(Job) if not re.search(rf"\b{key[-1]}\b", code)] == []


def test_every_variable_is_documented():
    page = PAGES[DOCS / "reference/outputs.md"]
    assert [name for name in ALL_VARIABLES if f"`{name}`" not in page] == []


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists(), file
        if anchor:
            assert anchor in anchors(file)


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(PAGES) - {file for file, _ in links(index)} == {index, ROOT / "README.md"}


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "atlas", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "build" in run.stdout
    assert not re.search(r"\| +(numpy|pydantic|dask)\b", run.stderr)

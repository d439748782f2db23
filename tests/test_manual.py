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
from atlas.store._variables import VARIABLES

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def test_every_public_name_is_documented():
    for name in set(atlas.__all__) - {"__version__"}:
        assert inspect.getdoc(getattr(atlas, name))
        assert f"`{name}" in PAGES[ROOT / "docs/api.md"]


def test_every_other_module_is_marked_private():
    assert [file for file in (ROOT / "atlas").rglob("*.py") if not file.name.startswith("_")] == []


def test_every_job_key_and_variable_is_documented():
    manual = " ".join(PAGES.values())
    assert [key for key in all_keys(Job) if not re.search(rf"\b{key[-1]}\b", manual)] == []
    assert [name for name in VARIABLES if f"`{name}`" not in PAGES[ROOT / "docs/outputs.md"]] == []


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        file = (page.parent / target).resolve() if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[file], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "atlas", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "build" in run.stdout
    assert not re.search(r"\| +(numpy|pydantic|dask)\b", run.stderr)

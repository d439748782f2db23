"""The rules of docs/contributing.md that import-linter cannot hold."""

from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "atlas"
FOLDERS = {
    folder.relative_to(PACKAGE.parent).as_posix(): [file.stem for file in folder.glob("_[!_]*.py")]
    for folder in (file.parent for file in sorted(PACKAGE.rglob("__init__.py")))
}


def test_no_folder_holds_more_than_twenty_modules():
    assert {name for name, modules in FOLDERS.items() if len(modules) > 20} <= {
        "atlas/cli/_commands"
    }


def test_no_three_modules_of_a_folder_share_a_prefix():
    prefixes = Counter((name, module.split("_")[1]) for name in FOLDERS for module in FOLDERS[name])
    assert [prefix for prefix, count in prefixes.items() if count > 2] == []


@pytest.mark.parametrize("stage", [name for name in FOLDERS if Path(name).parent.name == "stages"])
def test_a_stage_has_its_parts(stage):
    assert {"_settings", "_plan", "_task", "_run"} <= set(FOLDERS[stage])


def test_few_dictionaries_are_untyped():
    texts = (file.read_text("utf-8") for file in PACKAGE.rglob("*.py"))
    assert sum(text.count("dict[str, Any]") for text in texts) <= 50

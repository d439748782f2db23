"""The templates and the words of the map and the report, in English and Japanese."""

import functools
import tomllib
from collections.abc import Iterable
from importlib import resources
from typing import Any

from atlas._words import year_ranges
from atlas.store._manifest import Manifest

WEB_FILES = resources.files("atlas.publish") / "web"


@functools.cache
def page_texts() -> dict[str, list[str]]:
    return tomllib.loads((WEB_FILES / "texts.toml").read_text("utf-8"))


def period_text(years: Iterable[int]) -> str:
    return year_ranges(years).replace("-", "–")


def caveat_pairs(manifest: Manifest) -> list[tuple[str, str]]:
    """The release's caveats. One whose code has no translation stays English."""
    years, heights, reference = manifest["years"], manifest["heights"], manifest["reference"]
    areas = manifest["terrain"]["areas"] if manifest["terrain"] else []
    movement = max((area.get("unconverged_movement", 0) for area in areas), default=0)
    values = {
        "north": manifest["source"] and manifest["source"].get("north_doubt_degrees"),
        "movement": f"{movement:.2g}",
        "stations": manifest["validation"] and manifest["validation"]["station_count"],
        "partial": period_text(years["partial"]),
        "used": period_text(years["used"]),
        "years": period_text(reference["years"] if reference else []),
        "extrapolated": ", ".join(
            f"{level['height']:g}" for level in heights if level["origin"] == "extrapolated"
        ),
    }
    japanese = {
        key.removeprefix("caveat_"): pair[1].format(**values)
        for key, pair in page_texts().items()
        if key.startswith("caveat_")
    }
    return [(text, japanese.get(code, text)) for code, text in manifest["caveats"].items()]


@functools.cache
def _environment() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("atlas.publish", "web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> bytes:
    """A page from a template under web/. Every value is escaped."""
    return _environment().get_template(template).render(**values).encode(errors="replace")

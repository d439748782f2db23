"""Write a commented job file from the job's own model, so that the two cannot drift apart."""

import json
import os
import textwrap
from collections.abc import Iterator, Sequence
from typing import TypedDict

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from atlas._description import SourceDescription
from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._redact import redact
from atlas._settings import is_url
from atlas.formats.text._safe import one_line
from atlas.job._errors import table_model
from atlas.job._given import listed_paths, source_settings
from atlas.job._job import Job
from atlas.sources._open import open_source
from atlas.store._location import Location

# The tables that most jobs need. The rest are in docs/reference/job.md.
_TABLES = ("source", "output", "region", "period", "climate", "variability", "air", "energy")
_EXAMPLES = {
    "keep_releases": 5,
    "bounding_box": [139.5, 41.3, 146.0, 45.6],
    "mask": "land.geojson",
    "first_year": 1991,
    "last_year": 2010,
    "latest_years": 20,
    "hub_heights": [80],
    "hub_height": 80,
    "simulation_error_percent": 6.4,
    "density": 1.225,
    "temperature_c": 8.0,
    "elevation": 400,
    "power_curve": "turbine.pow",
}


class InitReport(TypedDict):
    job: str
    source: SourceDescription


def _comment(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), 98, initial_indent="# ", subsequent_indent="# ")


def _assignment(key: str, value: object) -> str:
    # JSON's strings, numbers, lists and booleans are TOML's too.
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _example(key: str, field: FieldInfo) -> object:
    return _EXAMPLES.get(key, None if field.is_required() or key == "turbines" else field.default)


def _table(
    name: str, model: type[BaseModel], given: dict[str, object], optional: bool
) -> Iterator[str]:
    yield f"\n{'# ' * optional}[{name}]"
    for key, field in model.model_fields.items():
        if key in given or (name != "source" and _example(key, field) is not None):
            yield from _comment(field.description or "")
            line = _assignment(key, given.get(key, _example(key, field)))
            yield line if key in given else f"# {line}"


def init_job(sources: AnyPath | Sequence[AnyPath], path: AnyPath = "job.toml") -> InitReport:
    """Recognise the sources, and write a commented job file for them. No file is overwritten."""
    file = Location.of(path)
    if not file.is_local or not file.name.lower().endswith(".toml"):
        raise InputError(f"{file} cannot be a job file. Give a local path that ends in .toml.")
    if file.exists():
        raise InputError(f"{file} already exists. Choose another name, or delete it first.")
    settings = source_settings({"path": listed_paths(sources)})
    found = open_source(settings).describe()
    paths = [redact(p) if is_url(p) else os.path.relpath(p, file.parent.url) for p in settings.path]
    given: dict[str, dict[str, object]] = {
        "source": {"path": paths if paths[1:] else paths[0]},
        "output": {"path": "out"},
    }
    lines = _comment(f"Run it with: windatlas build {file.name}")
    lines += _comment("Paths count from this file. docs/reference/job.md has every key.")
    for remark in (f"Recognised: {found['summary']}", *found["assumptions"], *found["warnings"]):
        lines += _comment(remark)
    for name in _TABLES:
        field = Job.model_fields[name]
        model = table_model(field.annotation)
        assert model
        lines += _table(
            name, model, given.get(name, {}), optional=field.default is None and name not in given
        )
    file.write_bytes(("\n".join(lines) + "\n").encode())
    return {"job": str(file), "source": found}

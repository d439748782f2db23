"""Read a job from its file, and record it beside its output."""

import functools
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._redact import redact
from atlas.formats.text._files import read_text
from atlas.job._errors import explain
from atlas.job._job import Job
from atlas.store._location import Location
from atlas.store._manifest import JobRecord

MAX_JOB_BYTES = 10_000_000
_SYNTAX_HINTS = {
    r"[“”‘’]": 'Use straight quotes (") in place of curly ones.',
    r'"[^"]*\\': "Write a Windows path with / or inside single quotes.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*[\d.]+\s*[^\d.\s#]": "Write the number without its unit.",
    r"[\u3000\u00a0]": "Replace the wide or no-break space with a plain one.",
    r"""=\s*[^\s"'\[{]""": "Put text in quotes, and write true and false in lower case.",
}


def _parse(text: str, name: str) -> JobRecord:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        hints = [hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)]
        if "overwrite" in str(error) or "twice" in str(error):
            hints = ["Give each table and key once."]
        hint = hints[0] if hints else "Each line is a [table], a key = value, or a # comment."
        raise InputError(
            f"{name} is not valid TOML: {error}: {redact(line.strip())[:80]}\n{hint}"
        ) from None


def make_job(
    settings: Mapping[str, Any], folder: str = "", name: str = "The job", text: str = ""
) -> Job:
    """Check a job's tables. Relative paths count from ``folder``."""
    try:
        return Job.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise InputError(redact(explain(error, name, text))) from None


def load_job(path: AnyPath, output: AnyPath | None = None) -> Job:
    """Read a job file. ``output`` replaces the file's own output path."""
    name = os.fspath(path)
    text = read_text(name, max_bytes=MAX_JOB_BYTES)
    settings = _parse(text, name)
    if output is not None and isinstance(settings.setdefault("output", {}), dict):
        settings["output"]["path"] = Location.of(output).url
    return make_job(settings, os.path.dirname(os.path.abspath(name)), name, text)


def recorded_path(output: Location, path: str) -> str:
    """With no credentials. It counts from the output, so that a project can move."""
    if not (os.path.isabs(path) and output.is_local):
        return redact(path)
    try:
        return os.path.relpath(path, output.real.url)
    except ValueError:  # Another drive.
        return path


def record_job(job: Job, output: Location) -> JobRecord:
    # The cluster changes no result, and a batch job's prologue may export secrets.
    hidden = {"cluster": set(type(job.cluster).model_fields) - {"tile_size"}}
    context = {"rewrite_path": functools.partial(recorded_path, output)}
    return job.model_dump(mode="json", exclude_none=True, exclude=hidden, context=context)


def recorded_job(record: JobRecord, output: Location) -> Job:
    settings = {**record, "output": {**record["output"], "path": output.url}}
    return make_job(settings, output.real.url, f"The job recorded in {output}")

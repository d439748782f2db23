"""The ways in which a command is told of a source."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.job._file import load_job, make_job
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import SourceFile
from atlas.store._location import Location

Sources = AnyPath | Sequence[AnyPath] | Mapping[str, Any]


def listed_paths(given: AnyPath | Sequence[AnyPath]) -> list[str]:
    return [
        os.fspath(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)
    ]


def job_file_among(paths: list[str]) -> str | None:
    jobs = [path for path in paths if path.lower().endswith(".toml")]
    if jobs and len(paths) > 1:
        raise InputError(f"{jobs[0]} is a job file. Give one job file, or only sources.")
    return jobs[0] if jobs else None


def source_settings(sources: Sources) -> SourceSettings:
    """From paths, from a job file, or from a mapping with the keys of a job's [source]."""
    if isinstance(sources, Mapping):
        return make_job({"source": sources, "output": {"path": "."}}, name="The source").source
    paths = listed_paths(sources)
    file = job_file_among(paths)
    return load_job(file, output=".").source if file else source_settings({"path": paths})


def require_outside(files: Iterable[SourceFile], written: Location, what: str) -> None:
    """Nothing may be written into a source's own store."""
    for file in files:
        if file.is_store and f"{written.url}/".startswith(f"{file.url.rstrip('/')}/"):
            raise InputError(
                f"The {what} {written} is, or lies in, the source {file}. Name another."
            )

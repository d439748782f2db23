"""The ways in which a command is told of a job or a source."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.job._file import load_job, make_job
from atlas.job._job import Job
from atlas.sources._settings import SourceSettings

Sources = AnyPath | Sequence[AnyPath] | Mapping[str, Any]


def listed_paths(given: AnyPath | Sequence[AnyPath]) -> list[str]:
    return [
        os.fspath(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)
    ]


def _job_file_among(paths: list[str]) -> str | None:
    jobs = [path for path in paths if path.lower().endswith(".toml")]
    if jobs and len(paths) > 1:
        raise InputError(f"{jobs[0]} is a job file. Give one job file, or only sources.")
    return jobs[0] if jobs else None


def source_settings(sources: Sources) -> SourceSettings:
    """From paths, from a job file, or from a mapping with the keys of a job's [source]."""
    if isinstance(sources, Mapping):
        job = make_job({"source": sources, "output": {"path": "."}}, name="The source")
    elif file := _job_file_among(listed_paths(sources)):
        job = load_job(file, output=".")
    else:
        return source_settings({"path": listed_paths(sources)})
    if not job.source:
        raise InputError(f"{sources} has no [source]. Give a job that has one, or the files.")
    return job.source


def given_job(given: Sources, output: AnyPath | None) -> Job:
    """From a job file, from a mapping of its tables, or from sources and an output."""
    if isinstance(given, Mapping):
        if output and isinstance(own := given.get("output", {}), Mapping):
            given = {**given, "output": {**own, "path": output}}
        return make_job(given)
    paths = listed_paths(given)
    if file := _job_file_among(paths):
        return load_job(file, output)
    if output is None:
        raise InputError(
            "No output is named. Give a job file (.toml), or add -o OUT after the sources."
        )
    return make_job({"source": {"path": paths}, "output": {"path": output}})

"""The ways in which a command is told of a source."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from atlas._errors import InputError
from atlas.pipeline._job_file import load_job, make_job
from atlas.sources._settings import SourceSettings

AnyPath = str | os.PathLike[str]
Sources = AnyPath | Sequence[AnyPath] | Mapping[str, Any]


def source_settings(sources: Sources) -> SourceSettings:
    """From paths, from a job file, or from a mapping with the keys of a job's [source]."""
    if isinstance(sources, Mapping):
        return make_job({"source": sources, "output": {"path": "."}}, name="The source").source
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths = [os.fspath(path) for path in listed]
    if not (jobs := [path for path in paths if path.lower().endswith(".toml")]):
        return source_settings({"path": paths})
    if len(paths) > 1:
        raise InputError(f"{jobs[0]} is a job file. Give one job file, or only sources.")
    return load_job(jobs[0], output=".").source

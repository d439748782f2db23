"""What commands share: options, and the report on standard output."""

import json
import math
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, TypeVar

import typer

Report = TypeVar("Report")

AsJson = Annotated[bool, typer.Option("--json", help="Print the report as one JSON document.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, help="Local worker processes. Default: one process, a thread a core."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler's address or file.")
]
SourcePaths = Annotated[
    list[str],
    typer.Argument(metavar="SOURCE...", help="Stores, files, folders, globs, URLs, or a job."),
]
OutputFolder = Annotated[str, typer.Argument(metavar="OUT", help="The folder that a build wrote.")]
WhichRelease = Annotated[
    str | None,
    typer.Option(metavar="ID", help="A release's ID or number. Default: the current one."),
]


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show(report: Report, as_json: bool, lines: Callable[[Report], Iterable[str]]) -> None:
    """Print a report as JSON, where NaN becomes null, or as the lines made from it."""
    if as_json:
        print(json.dumps(_without_nan(report), indent=2))
        return
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines(report)).encode(encoding, "backslashreplace").decode(encoding))

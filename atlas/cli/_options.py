"""The options that commands share."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer


def option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=help)


def argument(help: str, metavar: str | None = None) -> Any:
    return typer.Argument(metavar=metavar, help=help)


def flag(name: str, help: str) -> Any:
    """Named, so that it has no --no- form."""
    return typer.Option(name, help=help)


def output_option(help: str, metavar: str | None = None) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=help)


def passed_on(parameters: Mapping[str, object], *but: str) -> dict[str, Any]:
    """A command's ``locals()`` as the keywords of its function, whose names they have."""
    return {name: value for name, value in parameters.items() if name not in ("as_json", *but)}


AsJson = Annotated[bool, flag("--json", "Print the report as one JSON document.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, help="Local worker processes. Default: one process, a thread a core."
    ),
]
Scheduler = Annotated[str | None, option("A Dask scheduler's address or file.", "ADDRESS")]
SourcePaths = Annotated[
    list[str], argument("Stores, files, folders, globs, URLs, or a job.", "SOURCE...")
]
OutputFolder = Annotated[str, argument("The folder that a build wrote.", "OUT")]
WhichRelease = Annotated[
    str | None, option("A release's ID or number. Default: the current one.", "ID")
]

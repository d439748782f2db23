"""The options that commands share."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from atlas._errors import InputError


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


def years_in(texts: list[str] | None, name: str = "--reread") -> list[int]:
    years: list[int] = []
    for part in (part.strip() for text in texts or () for part in text.split(",")):
        match = re.fullmatch(r"(?!0+\b)(\d{1,4})(?:-(\d{1,4}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(f"{name} {part}: give years such as 2003 or 2003-2005.")
        years += span
    return years


AsJson = Annotated[bool, flag("--json", "Print the report as one JSON document.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, help="Local worker processes. Default: one process, a thread a core."
    ),
]
Scheduler = Annotated[str | None, option("A Dask scheduler's address or file.", "ADDRESS")]
Model = Annotated[str, option("The flow model. Steep ground needs rans.", "linear|rans")]
Reread = Annotated[
    list[str] | None, option("Read these years again, such as 2003 or 2003-2005.", "YEARS")
]
SourcePaths = Annotated[
    list[str], argument("Stores, files, folders, globs, URLs, or a job.", "SOURCE...")
]
OutputFolder = Annotated[str, argument("The folder that a build wrote.", "OUT")]
WhichRelease = Annotated[
    str | None, option("A release's ID or number. Default: the current one.", "ID")
]
LandCover = Annotated[str | None, option("A raster of classes, for roughness.", "FILE")]
LandCoverTable = Annotated[
    str | None, option("Roughness length and displacement by class.", "japan|worldcover|FILE")
]
CanopyHeight = Annotated[
    str | None, option("The height of the trees, or a raster of it.", "METRES|FILE")
]

import re
from typing import Annotated

import typer

import atlas
from atlas.cli._output import AsJson, Scheduler, Workers, show
from atlas.cli._summaries import build_lines


def _years(texts: list[str]) -> list[int]:
    years: list[int] = []
    for part in (part.strip() for text in texts for part in text.split(",")):
        match = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise atlas.InputError(f"--reread {part}: give years such as 2003 or 2003-2005.")
        years += span
    return years


def build(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="JOB.toml | SOURCE...", help="A job file, or sources with -o."),
    ],
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT", help="The output folder or URL.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    publish: Annotated[bool, typer.Option(help="Make the products.")] = True,
    allow_partial_years: Annotated[
        bool,
        typer.Option("--allow-partial-years", help="Use incomplete years, and mark the release."),
    ] = False,
    reread: Annotated[
        list[str] | None,
        typer.Option(metavar="YEARS", help="Read these years again, such as 2003 or 2003-2005."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show the tasks, bytes and memory needed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Build an atlas, resume it, or bring it up to date."""
    report = atlas.build_atlas(
        inputs,
        output,
        workers=workers,
        scheduler=scheduler,
        publish=publish,
        allow_partial_years=allow_partial_years,
        reread=_years(reread or []),
        dry_run=dry_run,
    )
    show(report, as_json, build_lines)


def register(app: typer.Typer) -> None:
    app.command()(build)

import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import atlas
from atlas.cli._output import AsJson, show
from atlas.cli._summaries import rows

if TYPE_CHECKING:
    from atlas.job._init import InitReport


def _lines(report: "InitReport") -> Iterator[str]:
    yield from rows("Source", [report["source"]["summary"]])
    yield from rows("Next", [f"edit the job, then: windatlas build {shlex.quote(report['job'])}"])


def init(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help="The hourly wind.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="JOB.toml", help="The job file to write.")
    ] = "job.toml",
    as_json: AsJson = False,
) -> None:
    """Write a commented job file to start from."""
    show(atlas.init_job(sources, output), as_json, _lines)


def register(app: typer.Typer) -> None:
    app.command()(init)

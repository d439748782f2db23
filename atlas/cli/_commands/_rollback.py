from typing import Annotated

import typer

import atlas
from atlas.cli._output import AsJson, OutputFolder, show


def rollback(
    output: OutputFolder,
    to: Annotated[
        str | None,
        typer.Option(metavar="ID", help="A release's ID or number. Default: the one before."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make another release the current one."""
    report = atlas.roll_back(output, to=to)
    show(report, as_json, lambda r: [f"latest is now {r['latest']}; it was {r['was']}."])


def register(app: typer.Typer) -> None:
    app.command()(rollback)

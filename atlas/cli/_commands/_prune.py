from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import atlas
from atlas.cli._output import AsJson, OutputFolder, show
from atlas.cli._summaries import rows

if TYPE_CHECKING:
    from atlas.build._reports import PruneReport


def _lines(report: "PruneReport") -> Iterator[str]:
    yield from rows("Removed", report["removed"] or ["nothing"])
    yield from rows("Kept", report["kept"])


def prune(
    output: OutputFolder,
    keep: Annotated[int, typer.Option(help="How many of the newest releases stay.")],
    as_json: AsJson = False,
) -> None:
    """Delete old releases. The current one always stays."""
    show(atlas.prune_releases(output, keep=keep), as_json, _lines)


def register(app: typer.Typer) -> None:
    app.command()(prune)

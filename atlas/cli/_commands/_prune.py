from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas.cli._options import AsJson, OutputFolder, option
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.build._reports import PruneReport


def _lines(report: "PruneReport") -> Iterator[str]:
    yield from rows("Removed", report["removed"] or ["nothing"])
    yield from rows("Kept", report["kept"])


def prune(
    output: OutputFolder,
    keep: Annotated[int, option("How many of the newest releases stay.")],
    as_json: AsJson = False,
) -> None:
    """Delete old releases. The current one always stays."""
    show(atlas.prune_releases(output, keep=keep), as_json, _lines)

from typing import Annotated

import atlas
from atlas.cli._options import AsJson, OutputFolder, option
from atlas.cli._output import show


def rollback(
    output: OutputFolder,
    to: Annotated[
        str | None, option("A release's ID or number. Default: the one before.", "ID")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make another release the current one."""
    report = atlas.roll_back(output, to=to)
    show(report, as_json, lambda r: [f"latest is now {r['latest']}; it was {r['was']}."])

import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas.cli._options import AsJson, Workers, argument
from atlas.cli._output import rows, show
from atlas.cli._summaries import build_lines

if TYPE_CHECKING:
    from atlas.demo._run import DemoReport


def _lines(report: "DemoReport") -> Iterator[str]:
    yield from build_lines(report)
    yield from rows(
        "Next",
        [
            f"see the map: windatlas serve {shlex.quote(report['output'])}",
            f"change the job, then: windatlas build {shlex.quote(report['job'])}",
        ],
    )


def demo(
    folder: Annotated[str, argument("A new or empty folder.", "[DIR]")] = "windatlas-demo",
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Make a synthetic 20-year region, and build its atlas."""
    show(atlas.run_demo(folder, workers=workers), as_json, _lines)

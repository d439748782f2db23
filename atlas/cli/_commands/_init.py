import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas.cli._options import AsJson, argument, output_option
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.job._init import InitReport


def _lines(report: "InitReport") -> Iterator[str]:
    yield from rows("Source", [report["source"]["summary"]])
    yield from rows("Next", [f"edit the job, then: windatlas build {shlex.quote(report['job'])}"])


def init(
    sources: Annotated[list[str], argument("The hourly wind.", "SOURCE...")],
    output: Annotated[str, output_option("The job file to write.", "JOB.toml")] = "job.toml",
    as_json: AsJson = False,
) -> None:
    """Write a commented job file to start from."""
    show(atlas.init_job(sources, output), as_json, _lines)

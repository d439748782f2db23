from collections.abc import Iterator
from typing import TYPE_CHECKING

import atlas
from atlas._words import year_ranges, years_by_reason
from atlas.cli._options import AsJson, OutputFolder
from atlas.cli._output import rows, show
from atlas.cli._summaries import change_lines, work_lines

if TYPE_CHECKING:
    from atlas.build._reports import ReleaseListing, StatusReport


def _release_lines(release: "ReleaseListing", status: "StatusReport") -> Iterator[str]:
    marks = ["partial years"] * bool(release["partial_years"])
    marks += ["no products"] * (not release["published"])
    if release["id"] == status["latest"]:
        marks.insert(0, "latest, rolled back" if status["rolled_back"] else "latest")
    wind = f"years {year_ranges(release['years_used'])}" if release["years_used"] else "from masts"
    line = f"{release['id']}  {release['created']}  {wind}"
    yield f"{line}  ({', '.join(marks)})" if marks else line
    if release["changes"]:
        yield from (f"  {text}" for text in change_lines(release["changes"]))


def _lines(status: "StatusReport") -> Iterator[str]:
    listed = [line for release in status["releases"] for line in _release_lines(release, status)]
    yield from rows("Releases", listed or ["none yet"])
    work = status["outstanding"]
    if "unknown" in work:
        yield from rows("To do", [f"unknown: {work['unknown']}"])
    else:
        yield from rows("Left out", years_by_reason(work["years_left_out"]))
        yield from work_lines(work)


def status(output: OutputFolder, as_json: AsJson = False) -> None:
    """List the releases, and the work outstanding."""
    show(atlas.output_status(output), as_json, _lines)

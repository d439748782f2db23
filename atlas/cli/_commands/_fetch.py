import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import byte_size, counted, listed
from atlas.cli._options import AsJson, flag, option, output_option, years_in
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.stages.fetch._run import FetchReport


def _lines(report: "FetchReport") -> Iterator[str]:
    requests = report["requests"]
    if report["dry_run"]:
        each = (f"{r['file']}, {byte_size(r['estimated_bytes'])}: {r['source']}" for r in requests)
        yield from rows("Request", each)
        total = f"{counted(len(requests), 'request')}, about {byte_size(report['estimated_bytes'])}"
        yield from rows("To do", [total if requests else "nothing"])
        return
    yield from rows(
        "Fetched", [f"{counted(len(report['fetched']), 'file')}, in {report['folder']}"]
    )
    yield from rows("Preliminary", filter(None, [listed(report["preliminary"])]))
    yield from rows("Sea", filter(None, [listed(report["sea_tiles"], 6)]))
    yield from rows("Next", [f"windatlas build {shlex.quote(report['job'])}"])


def fetch(
    box: Annotated[tuple[float, float, float, float], option("In degrees.", "W S E N")],
    years: Annotated[list[str], option("Such as 2005-2024, or 2005- for all since.", "YEARS")],
    output: Annotated[str, output_option("The folder to make or add to.", "FOLDER")],
    no_terrain: Annotated[bool, flag("--no-terrain", "Get the wind alone.")] = False,
    dry_run: Annotated[bool, flag("--dry-run", "Only list the requests and their size.")] = False,
    as_json: AsJson = False,
) -> None:
    """Download ERA5, elevation and land cover for a box, and write a job for them."""
    spans = [f"{text}9999" if text.endswith("-") else text for text in years]
    wanted = years_in(spans, "--years")
    report = atlas.fetch_inputs(box, wanted, output, terrain=not no_terrain, dry_run=dry_run)
    show(report, as_json, _lines)

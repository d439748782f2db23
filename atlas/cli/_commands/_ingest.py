from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import counted
from atlas.cli._options import (
    AsJson,
    Reread,
    Scheduler,
    SourcePaths,
    Workers,
    flag,
    output_option,
    passed_on,
    years_in,
)
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.stages.ingest._report import IngestReport


def _work_line(report: "IngestReport") -> str:
    if report["up_to_date"]:
        return "nothing: the cube is up to date"
    work = f"{counted(report['steps_added'], 'new step')}, {report['steps_reread']:,} to compare"
    if report["dry_run"]:
        return f"{work}, in {counted(report['tasks'], 'task')}"
    return (
        f"{work.replace('to compare', 'compared')}, "
        f"{counted(report['chunks_replaced'], 'chunk')} replaced, in {report['seconds']:.1f} s"
    )


def _lines(report: "IngestReport") -> Iterator[str]:
    heights = ", ".join(f"{height:g}" for height in report["heights"])
    contents = [
        report["cube"],
        "{first} to {last}, {steps:,} steps".format(**report),
        "{} x {} cells".format(*report["shape"]) + f" at {heights} m",
        f"{', '.join(report['variables'])}; {'lossless' if report['lossless'] else 'packed'}, "
        + "in chunks of {} steps x {} x {} cells".format(*report["chunks"]),
    ]
    yield from rows("Source", filter(None, [report["source"]]))
    yield from rows("Assumed", report["assumptions"])
    yield from rows("To do" if report["dry_run"] else "Ingested", [_work_line(report)])
    yield from rows("Cube", contents)
    yield from rows("Warning", report["warnings"])


def ingest(
    sources: SourcePaths,
    output: Annotated[str | None, output_option("The cube to make or add to.", "CUBE.zarr")] = None,
    lossless: Annotated[
        bool, flag("--lossless", "Store floats instead of steps of 0.01 m/s.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    reread: Reread = None,
    dry_run: Annotated[bool, flag("--dry-run", "Only show what is to do.")] = False,
    as_json: AsJson = False,
) -> None:
    """Rechunk sources into an hourly Zarr cube, or add to one what is new or revised."""
    same = passed_on(locals(), "sources", "output", "reread")
    show(atlas.ingest_sources(sources, output, reread=years_in(reread), **same), as_json, _lines)

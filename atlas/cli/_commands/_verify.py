from typing import TYPE_CHECKING

import typer

import atlas
from atlas._words import counted
from atlas.cli._options import AsJson, OutputFolder, Scheduler, WhichRelease, Workers
from atlas.cli._output import show

if TYPE_CHECKING:
    from atlas.build._reports import VerifyReport

_MOST_FAULTS_SHOWN = 20


def _lines(report: "VerifyReport") -> list[str]:
    if report["ok"]:
        return [f"Release {report['release']} is whole: {report['file_count']:,} files match."]
    return [
        *report["faults"][:_MOST_FAULTS_SHOWN],
        f"Release {report['release']} has {counted(len(report['faults']), 'fault')}. "
        "'windatlas publish' makes products again. For other files, restore a backup, or delete "
        "the release's folder and build again.",
    ]


def verify(
    output: OutputFolder,
    release: WhichRelease = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Check a release against its checksums."""
    report = atlas.verify_release(output, release=release, workers=workers, scheduler=scheduler)
    show(report, as_json, _lines)
    if not report["ok"]:
        raise typer.Exit(1)

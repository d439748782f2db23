import signal
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import atlas
from atlas.cli._options import AsJson, OutputFolder, WhichRelease
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.publish._serve import ServerReport


def _lines(report: "ServerReport") -> Iterator[str]:
    yield from rows("Map", [report["url"]])
    yield from rows("Report", filter(None, [report["report_url"]]))
    yield f"Serving release {report['release']} to this machine only. Ctrl-C stops."


def serve(
    output: OutputFolder,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="0 is any free port. Default: 8000 if it is free."),
    ] = None,
    release: WhichRelease = None,
    as_json: AsJson = False,
) -> None:
    """Show a release's map and report in a browser on this machine."""
    with atlas.serve_atlas(output, release=release, port=port) as server:
        # Being told to stop is this command's normal end.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        show(server.report, as_json, _lines)
        sys.stdout.flush()
        server.wait()

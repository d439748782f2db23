from typing import Annotated

import typer

import atlas
from atlas.cli._output import AsJson, OutputFolder, WhichRelease, show
from atlas.cli._point_lines import point_lines


def point(
    output: OutputFolder,
    lat: Annotated[float, typer.Option(help="Latitude in degrees; south is negative.")],
    lon: Annotated[float, typer.Option(help="Longitude in degrees; west is negative.")],
    height: Annotated[
        float | None,
        typer.Option(help="One of the atlas's heights, m. Default: the nearest to the hub or 100."),
    ] = None,
    release: WhichRelease = None,
    files: Annotated[
        list[str] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write .csv, .tab, .mwt, or charts as .png, .svg or .pdf. May be repeated.",
        ),
    ] = None,
    hourly: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.csv", help="Write the latest year's series, scaled to the long-term mean."
        ),
    ] = None,
    datum: Annotated[
        str, typer.Option(metavar="tokyo|wgs84", help="The datum of the position in a .mwt.")
    ] = "tokyo",
    as_json: AsJson = False,
) -> None:
    """Report every statistic of one cell, and write its files."""
    report = atlas.point_report(
        output,
        lat,
        lon,
        height=height,
        release=release,
        files=files or (),
        hourly=hourly,
        datum=datum,  # type: ignore[arg-type]
    )
    show(report, as_json, point_lines)


def register(app: typer.Typer) -> None:
    app.command()(point)

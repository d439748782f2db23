from typing import Annotated

import atlas
from atlas.cli._options import AsJson, OutputFolder, WhichRelease, option, output_option, passed_on
from atlas.cli._output import show
from atlas.cli._point_lines import point_lines


def point(
    output: OutputFolder,
    lat: Annotated[float, option("Latitude in degrees; south is negative.")],
    lon: Annotated[float, option("Longitude in degrees; west is negative.")],
    height: Annotated[
        float | None,
        option("A height of the atlas or an area, m. Default: the nearest to the hub or 100."),
    ] = None,
    release: WhichRelease = None,
    files: Annotated[
        list[str] | None,
        output_option(
            ".csv .tab .omwc .mwt .lib .gwc, or charts as .png .svg .pdf. Repeatable.", "FILE"
        ),
    ] = None,
    hourly: Annotated[
        str | None,
        option("Write the latest year's series, scaled to the long-term mean.", "FILE.csv"),
    ] = None,
    datum: Annotated[str, option("The datum of the position in a .mwt.", "tokyo|wgs84")] = "tokyo",
    roughness: Annotated[
        float | None, option("Of the weather model's ground, for a .lib or .gwc.", "M")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Report the finest cell at a place, and the atlas's, and write its files."""
    same = passed_on(locals(), "files")
    show(atlas.point_report(files=files or (), **same), as_json, point_lines)

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import counted
from atlas.cli._options import (
    AsJson,
    CanopyHeight,
    LandCover,
    LandCoverTable,
    Model,
    Scheduler,
    Workers,
    argument,
    flag,
    option,
    output_option,
    passed_on,
)
from atlas.cli._output import show
from atlas.cli._summaries import flow_work_lines

if TYPE_CHECKING:
    from atlas.stages.terrain.flow._export import FlowReport


def flow(
    dem: Annotated[str, argument("Elevation: GeoTIFF, Surfer .grd or WAsP .map.", "DEM")],
    height: Annotated[list[float], option("Metres above ground; may be repeated.")],
    output: Annotated[str, output_option("The file to write.")] = "flow.nc",
    model: Model = "linear",
    sectors: Annotated[int, option("Directions, the first from grid north.")] = 16,
    direction: Annotated[
        list[float] | None, option("Degrees from grid north, in place of sectors; may be repeated.")
    ] = None,
    roughness: Annotated[
        str | None,
        option(
            "A length, or a raster or .map of it. Default: a .map DEM's own, else 0.03.",
            "METRES|FILE",
        ),
    ] = None,
    inflow_roughness: Annotated[
        float | None, option("Of the flat ground upstream. Default: the area's mean.", "METRES")
    ] = None,
    land_cover: LandCover = None,
    land_cover_table: LandCoverTable = None,
    canopy_height: CanopyHeight = None,
    crs: Annotated[
        str | None, option("Of files that state none: EPSG:32654, say, or local.")
    ] = None,
    cell_size: Annotated[float | None, option("Metres. Default: the DEM's.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        option("In the DEM's coordinates. Default: all of it.", "W S E N"),
    ] = None,
    missing_elevation: Annotated[
        float | None, option("Metres, for holes in the DEM: 0 if they are sea.")
    ] = None,
    speed_grids: Annotated[
        str | None, option("Import these speed ratios, a grid for each sector.", "GLOB")
    ] = None,
    turning_grids: Annotated[
        str | None, option("Their turning, degrees clockwise.", "GLOB")
    ] = None,
    plot: Annotated[str | None, option("Draw a map and a cut along the wind.", "FILE.png")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[bool, flag("--dry-run", "Only tell the cells, memory and time.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find how terrain speeds up and turns the wind from each direction."""
    same = passed_on(locals(), "height", "direction", "roughness", "canopy_height")
    report = atlas.compute_flow(
        heights=height,
        directions=direction,
        roughness=_length_or_file(roughness),
        canopy_height=_length_or_file(canopy_height),
        **same,
    )
    show(report, as_json, _lines)


def _length_or_file(text: str | None) -> float | str | None:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return text


def _lines(report: "FlowReport") -> Iterator[str]:
    heights = ", ".join(f"{height:g}" for height in report["heights"])
    yield (
        f"{report['columns']:,} x {report['rows']:,} cells of {report['cell_size']:g} m, "
        f"{counted(report['sectors'], 'sector')}, at {heights} m"
    )
    if "work" in report:
        yield from flow_work_lines(report["work"])
        return
    for one in report.get("directions", ()):
        end = "converged" if one["converged"] else f"still moves by {one['movement']:.2g}"
        yield (
            f"From {one['direction']:g} degrees: {one['cells']:,} cells, "
            f"{one['iterations']} iterations, {end}"
        )
    yield (
        f"Speed ratio {report['min_speed_ratio']:.2f} to {report['max_speed_ratio']:.2f}, against "
        f"flat ground of roughness {report['reference_roughness']:g} m"
    )
    yield from (f"Wrote {file}" for file in (report["file"], report.get("plot")) if file)

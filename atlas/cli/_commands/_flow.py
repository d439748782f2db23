"""``windatlas flow``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import atlas
from atlas.cli._output import AsJson, show

if TYPE_CHECKING:
    from atlas.stages.terrain.flow._export import FlowReport


def register(app: typer.Typer) -> None:
    app.command("flow")(flow)


def flow(
    dem: Annotated[
        str, typer.Argument(metavar="DEM", help="Elevation: GeoTIFF, Surfer .grd or WAsP .map.")
    ],
    height: Annotated[list[float], typer.Option(help="Metres above ground; may be repeated.")],
    output: Annotated[str, typer.Option("--output", "-o", help="The file to write.")] = "flow.nc",
    sectors: Annotated[int, typer.Option(help="Directions, the first from grid north.")] = 16,
    roughness: Annotated[
        str | None,
        typer.Option(
            metavar="METRES|FILE",
            help="A length, or a raster or .map of it. Default: a .map DEM's own, else 0.03.",
        ),
    ] = None,
    land_cover: Annotated[
        str | None, typer.Option(metavar="FILE", help="A raster of classes, for roughness.")
    ] = None,
    land_cover_table: Annotated[
        str | None,
        typer.Option(metavar="japan|worldcover|FILE", help="Roughness length by class."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="Of files that state none: EPSG:32654, say, or local.")
    ] = None,
    cell_size: Annotated[int | None, typer.Option(help="Metres. Default: the DEM's.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="In the DEM's coordinates. Default: all of it."),
    ] = None,
    missing_elevation: Annotated[
        float | None, typer.Option(help="Metres, for holes in the DEM: 0 if they are sea.")
    ] = None,
    speed_grids: Annotated[
        str | None,
        typer.Option(metavar="GLOB", help="Import these speed ratios, a grid for each sector."),
    ] = None,
    turning_grids: Annotated[
        str | None, typer.Option(metavar="GLOB", help="Their turning, degrees clockwise.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find how terrain speeds up and turns the wind from each direction."""
    report = atlas.compute_flow(
        dem,
        output,
        heights=height,
        sectors=sectors,
        roughness=_length_or_file(roughness),
        land_cover=land_cover,
        land_cover_table=land_cover_table,
        crs=crs,
        cell_size=cell_size,
        bounds=bounds,
        missing_elevation=missing_elevation,
        speed_grids=speed_grids,
        turning_grids=turning_grids,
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
        f"{report['sectors']} sectors, at {heights} m"
    )
    yield (
        f"Speed ratio {report['min_speed_ratio']:.2f} to {report['max_speed_ratio']:.2f}, against "
        f"flat ground of roughness {report['reference_roughness']:g} m"
    )
    yield f"Wrote {report['file']}"

"""``windatlas convert``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import atlas
from atlas.cli._output import AsJson, show

if TYPE_CHECKING:
    from atlas.sites.convert._report_types import ConvertReport


def register(app: typer.Typer) -> None:
    app.command("convert")(convert)


def convert(
    source: Annotated[
        str,
        typer.Argument(
            metavar="IN", help=".tab .mwt .mwp .wrg .rsf .mrg .pow .wtg, or a NEDO rose (.dat)."
        ),
    ],
    destination: Annotated[str, typer.Argument(metavar="OUT", help="Its suffix is the format.")],
    point: Annotated[
        str | None,
        typer.Option(metavar="NAME|X,Y", help="The row of a resource file, or a climate's place."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The projection of x and y, such as EPSG:32654.")
    ] = None,
    datum: Annotated[
        str, typer.Option(metavar="tokyo|wgs84", help="The datum of MASCOT and NEDO positions.")
    ] = "tokyo",
    height: Annotated[
        float | None, typer.Option(help="The height to write, m. No speed is scaled.")
    ] = None,
    air_density: Annotated[
        float | None, typer.Option(help="kg/m3, for power density, production and curves.")
    ] = None,
    power_curve: Annotated[
        str | None, typer.Option(metavar="FILE", help="Adds production to a .mwp or .mrg.")
    ] = None,
    weibull_scale: Annotated[
        str | None, typer.Option(metavar="FILE|C", help="A NEDO rose's c. Default: mesh file 03.")
    ] = None,
    weibull_shape: Annotated[
        str | None, typer.Option(metavar="FILE|K", help="A NEDO rose's k. Default: mesh file 02.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Convert between the climate, grid and power curve files of WAsP, MASCOT and NEDO."""
    report = atlas.convert_file(
        source,
        destination,
        point=point,
        crs=crs,
        datum=datum,  # type: ignore[arg-type]
        height=height,
        air_density=air_density,
        power_curve=power_curve,
        weibull_scale=weibull_scale,
        weibull_shape=weibull_shape,
    )
    show(report, as_json, _lines)


def _lines(report: "ConvertReport") -> Iterator[str]:
    if report["content"] == "climate":
        yield f"A climate of {report['sectors']} sectors, mean {report['mean_speed']:.3f} m/s"
    elif report["content"] == "resource":
        yield f"Climates at {report['points']:,} points"
    else:
        densities = ", ".join(f"{density:g}" for density in report["air_densities"])
        yield f"A power curve of {report['rated_kw']:g} kW, for {densities} kg/m3"
    yield from (f"Wrote {path}" for path in report["files"])

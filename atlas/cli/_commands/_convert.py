from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import counted
from atlas.cli._options import AsJson, argument, option, passed_on
from atlas.cli._output import show

if TYPE_CHECKING:
    from atlas.sites.convert._report_types import ConvertReport


def convert(
    source: Annotated[
        str,
        argument(
            ".tab .mwt .mwp .wrg .rsf .mrg .omwc .lib .gwc .pow .wtg, a curve (.csv), a NEDO rose.",
            "IN",
        ),
    ],
    destination: Annotated[str, argument("Its suffix is the format.", "OUT")],
    point: Annotated[
        str | None, option("The row of a resource file, or a climate's place.", "NAME|X,Y")
    ] = None,
    crs: Annotated[str | None, option("The projection of x and y, such as EPSG:32654.")] = None,
    datum: Annotated[
        str, option("The datum of MASCOT and NEDO positions.", "tokyo|wgs84")
    ] = "tokyo",
    height: Annotated[float | None, option("The height to write, m. No speed is scaled.")] = None,
    air_density: Annotated[
        float | None, option("kg/m3, for power density, production and curves.")
    ] = None,
    power_curve: Annotated[str | None, option("Adds production to a .mwp or .mrg.", "FILE")] = None,
    weibull_scale: Annotated[
        str | None, option("A NEDO rose's c. Default: mesh file 03.", "FILE|C")
    ] = None,
    weibull_shape: Annotated[
        str | None, option("A NEDO rose's k. Default: mesh file 02.", "FILE|K")
    ] = None,
    rotor_diameter: Annotated[float | None, option("For a curve in a table.", "M")] = None,
    as_json: AsJson = False,
) -> None:
    """Convert between the climate, grid and power curve files of WAsP, MASCOT and NEDO."""
    show(atlas.convert_file(**passed_on(locals())), as_json, _lines)


def _lines(report: "ConvertReport") -> Iterator[str]:
    if report["content"] == "climate":
        yield f"A climate of {report['sectors']} sectors, mean {report['mean_speed']:.3f} m/s"
    elif report["content"] == "resource":
        yield f"Climates at {counted(report['points'], 'point')}"
    else:
        densities = ", ".join(f"{density:g}" for density in report["air_densities"])
        yield f"A power curve of {report['rated_kw']:g} kW, for {densities} kg/m3"
    yield from (f"Wrote {path}" for path in report["files"])

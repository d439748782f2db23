"""``windatlas farm``."""

import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Final

import typer

import atlas
from atlas._words import counted
from atlas.cli._output import AsJson, show
from atlas.cli._tables import figure, padded, text_width

if TYPE_CHECKING:
    from atlas.sites.farm._report_types import Energy, Exceedance, FarmReport


def _option(help: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=help)


def register(app: typer.Typer) -> None:
    app.command("farm")(farm)


def farm(
    layout: Annotated[
        str | None, _option("A table: x, y or lat, lon; optionally name, hub_height, type.")
    ] = None,
    power_curve: Annotated[list[str] | None, _option("A .pow or .wtg; one for each type.")] = None,
    resource: Annotated[
        list[str] | None,
        _option("A .rsf, .wrg or .mrg; one for each height. A .rsf needs no layout."),
    ] = None,
    from_atlas: Annotated[
        str | None, typer.Option("--atlas", metavar="OUT", help="The wind from a built atlas.")
    ] = None,
    mast: Annotated[str | None, _option("The wind from a .tab or .mwt.")] = None,
    mast_position: Annotated[
        tuple[float, float] | None, _option("In metres. Default: the place in the file.", "X Y")
    ] = None,
    dem: Annotated[str | None, _option("Elevation, to carry the wind to each hub by IRA.")] = None,
    flow: Annotated[str | None, _option("A flow field, as windatlas flow writes it.")] = None,
    roughness: Annotated[str | None, _option("Metres, or a map. Default: 0.03.", "M|FILE")] = None,
    crs: Annotated[str | None, _option("Of x and y, such as EPSG:32654.", "CRS")] = None,
    datum: Annotated[str, _option("Of positions in MASCOT's files.", "tokyo|wgs84")] = "tokyo",
    hub_height: Annotated[float | None, _option("Where the layout gives none.", "M")] = None,
    shear: Annotated[float | None, _option("To reach hubs at other heights.", "EXPONENT")] = None,
    wake_decay: Annotated[
        str, _option("0.05 is usual at sea. Or one for each sector: 0.05,0.06,...", "K")
    ] = "0.075",
    no_wakes: Annotated[bool, typer.Option("--no-wakes", help="Leave wakes out.")] = False,
    air_density: Annotated[
        float | None, _option("Default: the atlas's, or 1.225.", "KG/M3")
    ] = None,
    density_correction: Annotated[
        str, _option("Shift the curve, scale it, or neither.", "speed|power|none")
    ] = "speed",
    availability: Annotated[float, _option("0.90 to 0.96 is usual.", "SHARE")] = 1.0,
    losses_percent: Annotated[float, _option("Other losses.", "PERCENT")] = 0.0,
    hours_per_year: Annotated[float, _option("WAsP uses 8766.", "HOURS")] = 8760.0,
    variability_percent: Annotated[
        float | None,
        _option("Of annual mean speeds, for P75 to P99. Default: the atlas's.", "PERCENT"),
    ] = None,
    simulation_error_percent: Annotated[
        float | None, _option("Of the long-term mean speed. Default: the atlas's.", "PERCENT")
    ] = None,
    output: Annotated[
        list[str] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A .csv .json .kml .mwp .mwt .png .svg or .pdf, or a folder for all. Repeatable.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute a wind farm's energy, with wakes, from a resource file, an atlas or a mast."""
    report = atlas.farm_energy(
        layout=layout,
        power_curve=power_curve or (),
        resource=resource or (),
        atlas=from_atlas,
        mast=mast,
        mast_position=mast_position,
        dem=dem,
        flow=flow,
        roughness=roughness,
        crs=crs,
        datum=datum,  # type: ignore[arg-type]
        hub_height=hub_height,
        shear=shear,
        wake_decay=None if no_wakes else _decays(wake_decay),
        air_density=air_density,
        density_correction=density_correction,  # type: ignore[arg-type]
        availability=availability,
        losses_percent=losses_percent,
        hours_per_year=hours_per_year,
        variability_percent=variability_percent,
        simulation_error_percent=simulation_error_percent,
        output=output or (),
    )
    show(report, as_json, _lines)


def _decays(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a number such as 0.05, or numbers parted by commas.",
            param_hint="--wake-decay",
        ) from None


def _figures(own: "Energy") -> str:
    cells = figure(own["gross_gwh"], ",.3f", 11) + figure(own["net_gwh"], ",.3f", 11)
    cells += figure(own["wake_loss_percent"], ",.2f", 8)
    cells += figure(own["capacity_factor_percent"], ",.1f", 7)
    return cells + figure(own["exceedance"][0]["p90_gwh"], ",.3f", 11)


def _lines(report: "FarmReport") -> Iterator[str]:
    turbines, settings = report["turbines"], report["settings"]
    width = max(map(text_width, ["Turbine", *(turbine["name"] for turbine in turbines)]))
    headings = "  Hub m    m/s  Gross GWh    Net GWh  Wake %   CF %    P90 GWh"
    yield padded("Turbine", width) + headings
    for turbine in turbines:
        wind = figure(turbine["hub_height"], ",.1f", 7) + figure(turbine["mean_speed"], ",.2f", 7)
        yield padded(turbine["name"], width) + wind + _figures(turbine)
    yield padded("Farm", width + 14) + _figures(report)
    yield ""
    if not math.isnan(report["exceedance"][0]["p90_gwh"]):
        yield from _exceedance_lines(report["exceedance"])
    decays = ", ".join(f"{decay:g}" for decay in settings["wake_decay"] or ())
    yield (
        f"{report['rated_kw'] / 1000:g} MW; {f'wake decay {decays}' if decays else 'no wakes'}; "
        f"air density {settings['air_density']:.3f} kg/m3; availability "
        f"{settings['availability']:g}; other losses {settings['losses_percent']:g} %; "
        f"{settings['hours_per_year']:g} h a year."
    )
    yield from report["notes"]
    if len(files := report["files"]) > 8:
        yield f"Wrote {len(files):,} files in {os.path.commonpath(files)}"
    else:
        yield from (f"Wrote {path}" for path in files)


def _exceedance_lines(horizons: list["Exceedance"]) -> Iterator[str]:
    levels: Final = ("p50_gwh", "p75_gwh", "p90_gwh", "p99_gwh")
    yield "GWh a year, mean of" + "".join(key[:3].upper().rjust(11) for key in levels)
    for horizon in horizons:
        label = counted(horizon["years"], "year").rjust(19)
        yield label + "".join(figure(horizon[key], ",.3f", 11) for key in levels)
    yield ""

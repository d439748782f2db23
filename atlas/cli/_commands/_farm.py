import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Final, Literal

import typer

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
    flag,
    option,
    output_option,
    passed_on,
)
from atlas.cli._output import figure, padded, show, text_width
from atlas.cli._summaries import budget_lines

if TYPE_CHECKING:
    from atlas.sites.farm._report_types import Energy, Exceedance, FarmReport

_FLOW_HEADINGS: dict[Literal["turbulence_intensity", "inclination"], str] = {
    "turbulence_intensity": "   TI %",
    "inclination": "  Incl. deg",
}


def farm(
    layout: Annotated[
        str | None,
        option("A table (name, x, y or lat, lon, hub_height, type) or GIS points.", "FILE"),
    ] = None,
    power_curve: Annotated[
        list[str] | None, option("A .pow, .wtg or .csv; one for each type.", "FILE")
    ] = None,
    resource: Annotated[
        list[str] | None,
        option("A .rsf, .wrg or .mrg; one for each height. A .rsf needs no layout.", "FILE"),
    ] = None,
    from_atlas: Annotated[
        str | None, typer.Option("--atlas", metavar="OUT", help="The wind from a built atlas.")
    ] = None,
    mast: Annotated[
        str | None, option("The wind from a .tab .omwc or .mwt, or a .lib or .gwc.", "FILE")
    ] = None,
    mast_position: Annotated[
        tuple[float, float] | None, option("In metres. Default: the place in the file.", "X Y")
    ] = None,
    dem: Annotated[
        str | None, option("Elevation, to carry the wind to each hub by IRA.", "FILE")
    ] = None,
    model: Model = "linear",
    cell_size: Annotated[
        int | None, option("Of rans. Default: half the lowest height.", "M")
    ] = None,
    flow: Annotated[
        str | None, option("A flow field, as windatlas flow writes it.", "FILE")
    ] = None,
    roughness: Annotated[str | None, option("Metres, or a map. Default: 0.03.", "M|FILE")] = None,
    land_cover: LandCover = None,
    land_cover_table: LandCoverTable = None,
    canopy_height: CanopyHeight = None,
    stability: Annotated[
        str, option("Of the air, on the way to the hubs' heights.", "standard|neutral")
    ] = "standard",
    model_cell_size: Annotated[
        float | None, option("If the mast's climate is a weather model's.", "M")
    ] = None,
    crs: Annotated[str | None, option("Of x and y, such as EPSG:32654.", "CRS")] = None,
    datum: Annotated[str, option("Of positions in MASCOT's files.", "tokyo|wgs84")] = "tokyo",
    hub_height: Annotated[float | None, option("Where the layout gives none.", "M")] = None,
    rotor_diameter: Annotated[float | None, option("For a curve in a table.", "M")] = None,
    shear: Annotated[float | None, option("To reach hubs at other heights.", "EXPONENT")] = None,
    wake_decay: Annotated[
        str, option("0.05 is usual at sea. Or one for each sector: 0.05,0.06,...", "K")
    ] = "0.075",
    no_wakes: Annotated[bool, flag("--no-wakes", "Leave wakes out.")] = False,
    air_density: Annotated[float | None, option("Default: the atlas's, or 1.225.", "KG/M3")] = None,
    density_correction: Annotated[
        str, option("Shift the curve, scale it, or neither.", "speed|power|none")
    ] = "speed",
    availability: Annotated[float, option("0.90 to 0.96 is usual.", "SHARE")] = 1.0,
    losses_percent: Annotated[float, option("Other losses.", "PERCENT")] = 0.0,
    hours_per_year: Annotated[float, option("WAsP uses 8766.", "HOURS")] = 8760.0,
    variability_percent: Annotated[
        float | None,
        option("Of annual mean speeds, for P75 to P99. Default: the atlas's.", "PERCENT"),
    ] = None,
    simulation_error_percent: Annotated[
        float | None, option("Of the long-term mean speed. Default: the atlas's.", "PERCENT")
    ] = None,
    uncertainty: Annotated[
        list[str] | None,
        option("Of measurement, flow, height, power_curve or losses. Repeatable.", "PART=PERCENT"),
    ] = None,
    output: Annotated[
        list[str] | None,
        output_option(
            "A .csv .json .kml .mwp .mwt .png .svg or .pdf, or a folder for all. Repeatable.",
            "PATH",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compute a wind farm's energy, with wakes, from a resource file, an atlas or a mast."""
    same = passed_on(locals(), "from_atlas", "wake_decay", "no_wakes", "uncertainty")
    decays, parts = None if no_wakes else _decays(wake_decay), dict(map(_part, uncertainty or ()))
    report = atlas.farm_energy(
        atlas=from_atlas, wake_decay=decays, uncertainty_percent=parts, **same
    )
    show(report, as_json, _lines)


def _part(text: str) -> tuple[str, float]:
    name, _, percent = text.partition("=")
    try:
        value = float(percent.replace(",", ".").rstrip("% "))
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a part and its percentage, such as flow=3.",
            param_hint="--uncertainty",
        ) from None
    return name.strip().lower().replace("-", "_").removesuffix("_percent"), value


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
    extras = {key: text for key, text in _FLOW_HEADINGS.items() if key in turbines[0]}
    yield padded("Turbine", width) + headings + "".join(extras.values())
    for turbine in turbines:
        wind = figure(turbine["hub_height"], ",.1f", 7) + figure(turbine["mean_speed"], ",.2f", 7)
        flow = "".join(figure(turbine[key], ".1f", len(text)) for key, text in extras.items())
        yield padded(turbine["name"], width) + wind + _figures(turbine) + flow
    yield padded("Farm", width + 14) + _figures(report)
    yield ""
    if not math.isnan(report["exceedance"][0]["p90_gwh"]):
        yield from _exceedance_lines(report["exceedance"])
        yield from budget_lines(settings["variability_percent"], settings["uncertainty_percent"])
    decays = ", ".join(f"{decay:g}" for decay in settings["wake_decay"] or ())
    yield (
        f"{report['rated_kw'] / 1000:g} MW; {f'wake decay {decays}' if decays else 'no wakes'}; "
        f"air density {settings['air_density']:.3f} kg/m3; availability "
        f"{settings['availability']:g}; other losses {settings['losses_percent']:g} %; "
        f"{settings['hours_per_year']:g} h a year."
    )
    yield from report["notes"]
    if len(files := report["files"]) > 8:
        # commonpath would break a URL.
        folder = os.path.dirname(os.path.commonprefix(files))  # noqa: RUF071
        yield f"Wrote {len(files):,} files" + f" in {folder}" * bool(folder)
    else:
        yield from (f"Wrote {path}" for path in files)


def _exceedance_lines(horizons: list["Exceedance"]) -> Iterator[str]:
    levels: Final = ("p50_gwh", "p75_gwh", "p90_gwh", "p99_gwh")
    yield "GWh a year, mean of" + "".join(key[:3].upper().rjust(11) for key in levels)
    for horizon in horizons:
        label = counted(horizon["years"], "year").rjust(19)
        yield label + "".join(figure(horizon[key], ",.3f", 11) for key in levels)
    yield ""

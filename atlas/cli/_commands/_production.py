from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import counted, year_ranges
from atlas.cli._options import (
    AsJson,
    OutputFolder,
    Scheduler,
    WhichRelease,
    Workers,
    flag,
    option,
    output_option,
    passed_on,
)
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas.sites.production._report import ProductionReport

_SHARES_SHOWN = (1, 10, 25, 50, 75, 90, 99)


def production(
    output: OutputFolder,
    lat: Annotated[float | None, option("Latitude of one turbine, in degrees.")] = None,
    lon: Annotated[float | None, option("Its longitude.")] = None,
    layout: Annotated[str | None, option("A farm's turbines, as for farm.", "FILE")] = None,
    area: Annotated[str | None, option("An area of the job's [potential].", "NAME")] = None,
    all_areas: Annotated[bool, flag("--all-areas", "All of them together.")] = False,
    height: Annotated[
        float | None, option("Of a point's hub, and where a layout gives none.", "M")
    ] = None,
    turbine: Annotated[int | None, option("A point's, by its place in the job.", "N")] = None,
    crs: Annotated[str | None, option("Of a layout's x and y, such as EPSG:32654.", "CRS")] = None,
    rotor_diameter: Annotated[float | None, option("If the job gave none.", "M")] = None,
    wake_decay: Annotated[float, option("0.05 is usual at sea.", "K")] = 0.075,
    no_wakes: Annotated[bool, flag("--no-wakes", "Leave a layout's wakes out.")] = False,
    lull_percent: Annotated[
        float, option("A lull is below this share of the capacity.", "PERCENT")
    ] = 10.0,
    release: WhichRelease = None,
    files: Annotated[list[str] | None, output_option("A .csv or .nc. Repeatable.", "FILE")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Give the power at every time step, for a point, a layout or a potential area."""
    same = passed_on(locals(), "files", "wake_decay", "no_wakes")
    decay = None if no_wakes else wake_decay
    show(atlas.production_series(files=files or (), wake_decay=decay, **same), as_json, _lines)


def _lines(report: "ProductionReport") -> Iterator[str]:
    yield from rows("Production", [f"{report['subject']}; release {report['release']}"])
    years, gaps = year_ranges(one["year"] for one in report["years"]), report["gap_steps"]
    steps = f"{counted(report['steps'], 'step')} of {report['step_seconds'] / 60:g} min"
    yield from rows("Series", [f"{years}: {steps}, of which {gaps:,} are gaps"])
    means = [
        "{mean_power_kw:,.0f} of {capacity_kw:,.0f} kW ({capacity_factor_percent:.1f} %)",
        "{aep_mwh:,.0f} MWh a year, after losses of {loss_percent:.1f} %",
    ]
    if report["wake_loss_percent"]:
        means += ["and after wakes of {wake_loss_percent:.1f} %, which the next line leaves out"]
    if report["difference_percent"] is not None:
        means += ["{difference_percent:+z.2f} % from the release's {release_aep_mwh:,.0f} MWh"]
    if report["speed_adjustment_percent"]:
        means += ["with speeds on terrain scaled by {speed_adjustment_percent:+z.2f} %"]
    yield from rows("Mean", (text.format_map(report) for text in means))
    curve = (report["duration_curve"][share] for share in _SHARES_SHOWN)
    reached = "{time_percent:>2} % of the time: {power_kw:,.0f} kW or more"
    yield from rows("Duration", map(reached.format_map, curve))
    lulls = [
        *map("{hours:g} h from {start}, at {mean_power_kw:,.0f} kW".format_map, report["lulls"])
    ]
    yield from rows(
        "Lulls", [f"below {report['lull_percent']:g} % of the capacity:", *(lulls[:5] or ["none"])]
    )
    yield from rows("Note", report["caveats"])
    yield from rows("Warning", report["warnings"])
    yield from rows("Wrote", report["files"])

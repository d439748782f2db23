from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas._words import counted, years_by_reason
from atlas.cli._options import AsJson, Scheduler, Workers, argument
from atlas.cli._output import figure, padded, show, text_width

if TYPE_CHECKING:
    from atlas.store._manifest import LeftOut, Validation

_HEADINGS = "  years  height, m   observed  simulated    bias, %     std, %"
_LONGEST_BAR = 40


def validate(
    job: Annotated[str, argument("A job file with a [stations] table.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the model's error against annual means observed at stations."""
    show(atlas.validate_job(job, workers=workers, scheduler=scheduler), as_json, _lines)


def _lines(report: "Validation") -> Iterator[str]:
    yield (
        f"Simulation error {report['simulation_error_percent']:.2f} %, bias "
        f"{report['bias_percent']:+.2f} %, from {report['station_year_count']:,} annual means at "
        f"{counted(report['station_count'], 'station')}"
    )
    if before := report.get("uncalibrated"):
        yield (
            "That is after calibration, with each station left out in turn. Before it: error "
            f"{before['simulation_error_percent']:.2f} %, bias {before['bias_percent']:+.2f} %"
        )
    width = max(map(text_width, ["Station", *(station["name"] for station in report["stations"])]))
    yield "\n" + padded("Station", width) + _HEADINGS + "   after, %" * bool(before)
    for station in report["stations"]:
        cells = f"{len(station['years']):7}" + figure(station["height"], ".1f", 11)
        for key in ("observed_mean", "simulated_mean", "bias_percent", "std_percent"):
            cells += figure(station[key], ".2f", 11)
        cells += figure(station["leave_one_out_bias_percent"], ".2f", 11) if before else ""
        yield padded(station["name"], width) + cells + "  on terrain" * station["on_terrain"]
    yield "\nError, %"
    edges, counts = report["histogram"]["edges_percent"], report["histogram"]["counts"]
    for low, high, count in zip(edges, edges[1:], counts, strict=False):
        bar = "#" * -(-count * _LONGEST_BAR // max(*counts, _LONGEST_BAR))
        yield f"{low:7g} to {high:<7g}{count:5} {bar}".rstrip()
    yield from _left_out(report["left_out"])


def _left_out(entries: list["LeftOut"]) -> Iterator[str]:
    by_station: dict[str, dict[int | None, str]] = {}
    for entry in entries:
        by_station.setdefault(entry["station"], {})[entry["year"]] = entry["reason"]
    if by_station:
        yield "\nLeft out"
    for name, reasons in by_station.items():
        if None in reasons:
            yield f"  {name}: {reasons[None]}"
        else:
            yield from (f"  {name}, {line}" for line in years_by_reason(reasons))

"""``windatlas validate``."""

import unicodedata
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import atlas
from atlas._words import counted, years_by_reason
from atlas.cli._output import AsJson, Scheduler, Workers, show
from atlas.cli._series_options import figure

_COLUMNS = {
    "height": ("height, m", "11.1f"),
    "observed_mean": ("observed", "11.2f"),
    "simulated_mean": ("simulated", "11.2f"),
    "bias_percent": ("bias, %", "11.2f"),
    "std_percent": ("std, %", "11.2f"),
}
_LONGEST_BAR = 40


def register(app: typer.Typer) -> None:
    app.command("validate")(validate)


def validate(
    job: Annotated[str, typer.Argument(help="A job file with a [stations] table.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the model's error against annual means observed at stations."""
    show(atlas.validate_job(job, workers=workers, scheduler=scheduler), as_json, _lines)


def _width(text: str) -> int:
    """Japanese letters take two places on a terminal."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Simulation error {report['simulation_error_percent']:.2f} %, bias "
        f"{report['bias_percent']:+.2f} %, from {report['station_year_count']:,} annual means at "
        f"{counted(report['station_count'], 'station')}"
    )
    room = max(_width(name) for name in ["Station", *(s["name"] for s in report["stations"])])
    yield f"\n{'Station':<{room}}  years" + "".join(f"{name:>11}" for name, _ in _COLUMNS.values())
    for station in report["stations"]:
        cells = "".join(figure(station[key], style) for key, (_, style) in _COLUMNS.items())
        padding = " " * (room - _width(station["name"]))
        yield f"{station['name']}{padding}{len(station['years']):7}{cells}"
    yield "\nError, %"
    edges, counts = report["histogram"]["edges_percent"], report["histogram"]["counts"]
    for low, high, count in zip(edges, edges[1:], counts, strict=False):
        bar = "#" * -(-count * _LONGEST_BAR // max(*counts, _LONGEST_BAR))
        yield f"{low:7g} to {high:<7g}{count:5} {bar}".rstrip()
    yield from _left_out(report["left_out"])


def _left_out(entries: list[dict[str, Any]]) -> Iterator[str]:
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

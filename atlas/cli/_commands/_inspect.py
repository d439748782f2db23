from collections.abc import Iterator
from typing import TYPE_CHECKING

import atlas
from atlas._words import counted, year_ranges, years_by_reason
from atlas.cli._options import AsJson, SourcePaths
from atlas.cli._output import rows, show

if TYPE_CHECKING:
    from atlas._description import MeshDescription
    from atlas.job._inspect import Gaps, InspectReport, Sample


def _grid_lines(grid: "MeshDescription") -> Iterator[str]:
    spacing = " by ".join(f"{metres:,} m" for metres in grid["spacing_m"] if metres)
    yield f"{grid['rows']} x {grid['columns']}, {grid['kind']}{spacing and f', cells of {spacing}'}"
    yield "latitude {south:g} to {north:g}, longitude {west:g} to {east:g}".format(**grid)


def _wind_lines(report: "InspectReport") -> Iterator[str]:
    for height in report["heights"]:
        own = [variable for variable in report["variables"] if variable["height"] == height]
        names = ", ".join(f"{v['role']} = {v['name']} ({v['units'] or 'no units'})" for v in own)
        is_turned = any(variable["turned_to_true_north"] for variable in own)
        yield f"{height:g} m: {names}{', turned to true north' * is_turned}"


def _gap_lines(gaps: "Gaps") -> Iterator[str]:
    if not gaps["count"]:
        yield "none in the time axis"
        return
    yield f"{counted(gaps['count'], 'gap')}, {counted(gaps['missing_steps'], 'step')} in all"
    for gap in gaps["longest"]:
        yield f"{gap['first']} to {gap['last']} ({counted(gap['steps'], 'step')})"


def _sample_line(level: "Sample") -> str:
    mean = "no" if level["mean_speed"] is None else f"{level['mean_speed']:.2f} m/s"
    valid = f"{level['valid_percent']:.1f} % of {level['samples']:,} values valid"
    return f"{level['height']:g} m: {mean} mean, {valid}"


def _lines(report: "InspectReport") -> Iterator[str]:
    period, chunking = report["period"], report["chunking"]
    short = {
        year["year"]: f"{year['coverage_percent']:g} % of the steps"
        for year in report["years"]
        if not year["complete"]
    }
    air = [f"{role.replace('_', ' ')} = {name}" for role, name in report["air_variables"].items()]
    steps, *cells = chunking["chunks"]
    chunks = "{} x {} x {} cells".format(counted(steps, "step"), *cells)
    yield from rows("Source", [report["summary"]])
    yield from rows("Files", [f"{report['files']:,}"])
    yield from rows("Grid", _grid_lines(report["grid"]))
    yield from rows("Wind", _wind_lines(report))
    yield from rows(
        "Also", [", ".join(air)] * bool(air) + ["ground height"] * report["has_orography"]
    )
    yield from rows(
        "Period", ["{first} to {last} UTC, {steps:,} steps, {calendar} calendar".format(**period)]
    )
    yield from rows("Complete", [year_ranges(report["complete_years"])])
    yield from rows("Incomplete", years_by_reason(short))
    yield from rows("Gaps", _gap_lines(report["gaps"]))
    yield from rows("Sample", map(_sample_line, report["sample"]))
    yield from rows("Chunks", [chunks, chunking["advice"] or "This suits a build."])
    yield from rows("Assumed", report["assumptions"])
    yield from rows("Warning", report["warnings"])


def inspect(sources: SourcePaths, as_json: AsJson = False) -> None:
    """Show what a source is taken to be, and what is doubtful."""
    show(atlas.inspect_sources(sources), as_json, _lines)

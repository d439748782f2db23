from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import atlas
from atlas.cli import _series_options as shared
from atlas.cli._options import AsJson, argument, flag, option, output_option, passed_on
from atlas.cli._output import figure, show
from atlas.cli._series_options import COLUMN, ORDER, POSITION

if TYPE_CHECKING:
    from atlas.sites.mcp._report_types import McpReport, Quantity, Series

_QUANTITIES: dict["Quantity", str] = {
    "speed": "Speed",
    "std": "Deviation",
    "direction": "Direction",
}
_ALIGNMENTS = {
    "matched": "Its intervals are the target's",
    "averaged": "It is averaged over the target's intervals",
    "interpolated": "It is interpolated to the centres of the target's intervals",
}
_Each = list[str] | None


def _for_references(metavar: str) -> Any:
    return option("The same for references.", metavar)


def mcp(
    target: Annotated[str, argument("The measured series that has gaps.")],
    references: Annotated[
        list[str], argument("Series, or a build's output folder. They fill in order.")
    ],
    output: Annotated[
        list[str] | None, output_option(".csv .png .svg or .pdf. Repeatable.", "FILE")
    ] = None,
    extend: Annotated[bool, flag("--extend", "Cover the references' whole period.")] = False,
    method: Annotated[
        str,
        option(
            "Regression narrows the distribution; the variance ratio keeps its spread.",
            "regression|variance-ratio|through-origin",
        ),
    ] = "regression",
    sectors: Annotated[int, option("Of the reference's direction.")] = 16,
    step: Annotated[
        float | None, option("Average the target to this step first.", "MINUTES")
    ] = None,
    time: shared.Time = None,
    reference_time: Annotated[_Each, _for_references("COLUMNS")] = None,
    speed: shared.Speed = None,
    reference_speed: Annotated[_Each, _for_references(COLUMN)] = None,
    direction: shared.Direction = None,
    reference_direction: Annotated[_Each, _for_references(COLUMN)] = None,
    std: shared.Std = None,
    reference_std: Annotated[_Each, _for_references(COLUMN)] = None,
    date_order: shared.DateOrder = None,
    reference_date_order: Annotated[_Each, _for_references(ORDER)] = None,
    stamp: shared.Stamp = None,
    reference_stamp: Annotated[_Each, _for_references(POSITION)] = None,
    utc_offset: shared.UtcOffset = None,
    reference_utc_offset: Annotated[_Each, _for_references("HOURS")] = None,
    encoding: shared.Encoding = None,
    reference_encoding: Annotated[_Each, _for_references("TEXT")] = None,
    speed_unit: shared.SpeedUnit = None,
    reference_speed_unit: Annotated[_Each, _for_references("UNIT")] = None,
    max_speed: shared.MaxSpeed = 75.0,
    exclude: shared.Exclude = None,
    drop_stuck: shared.DropStuck = False,
    lat: Annotated[float | None, option("Of an atlas's cell, degrees north.")] = None,
    lon: Annotated[float | None, option("Of an atlas's cell, degrees east.")] = None,
    height: Annotated[
        float | None, option("In an atlas, metres. Default: nearest the target's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fill a series' gaps from references, or extend it to their period.

    Give a --reference- option once for all references, or once for each, with 'auto' where the
    file decides.
    """
    show(atlas.fill_gaps(**passed_on(locals())), as_json, _lines)


def _lines(report: "McpReport") -> Iterator[str]:
    yield f"Target: {_series(report)}"
    yield f"  {report['first']} to {report['last']}, {report['expected_count']:,} intervals"
    yield from (f"  {line}" for line in report["assumptions"])
    for number, each in enumerate(report["references"], 1):
        yield f"Reference {number}: {_series(each)}"
        yield from (f"  {line}" for line in each["assumptions"])
        shift = f", after a shift of {each['shift_hours']:+g} h" if each["shift_hours"] else ""
        yield f"  {_ALIGNMENTS[each['resampling']]}{shift}."
        r2 = figure(each["speed"]["r2"], ".4f")
        yield f"  {each['concurrent_count']:,} concurrent speeds, R2 {r2} by {report['method']}."
    yield from _formulas(report)
    yield "\nCarbon Trust criteria"
    for key, verdict in report["carbon_trust"].items():
        yield f"  {key.replace('post_', 'post-').replace('_', ' '):<29}{verdict}"
    yield f"\n{'Available, %':<12}{'system':>10}{'post-processed':>16}{'after filling':>15}"
    months = {month["month"]: month for month in report["months"]}
    for label, shares in (months | {"all": report["availability"]}).items():
        yield (
            f"{label:<12}{shares['system_percent']:10.1f}"
            f"{shares['post_processed_percent']:16.1f}{shares['after_filling_percent']:15.1f}"
        )
    if long := report["long_term"]:
        yield (
            f"\nLong term, {long['first']} to {long['last']}: mean {long['mean_speed']:.3f} m/s, "
            f"deviation {long['std_speed']:.3f} m/s, {long['measured_percent']:.1f} % measured"
        )
    yield from (f"Wrote {path}" for path in report["files"])


def _series(facts: "Series") -> str:
    columns = dict.fromkeys(filter(None, (facts["columns"][key] for key in _QUANTITIES)))
    zone = "" if facts["utc_offset_hours"] is None else f", UTC{facts['utc_offset_hours']:+g}"
    step = f"every {facts['step_seconds'] / 60:g} minutes"
    return f"{facts['name']} ({', '.join(columns)}), {step}{zone}"


def _formulas(report: "McpReport") -> Iterator[str]:
    present = {name: filling for key, name in _QUANTITIES.items() if (filling := report[key])}
    fillings = present.values()
    yield "\n" + " " * 22 + "".join(f"{name:>11}" for name in present)
    yield _row("Measured", [each["measured_count"] for each in fillings], ",")
    yield _row("Filled", [each["filled_count"] for each in fillings], ",")
    yield _row("Still missing", [each["unfilled_count"] for each in fillings], ",")
    yield _row("Availability, %", [each["availability_percent"] for each in fillings], ".2f")
    yield _row("Mean", [each.get("mean") for each in fillings])
    yield _row("Variance", [each.get("variance") for each in fillings])
    for label, regressions in (
        ("Prediction", [each["mcp"] for each in fillings]),
        ("Filled series", [each["estimated"] for each in fillings]),
    ):
        for key in ("r2", "slope", "offset"):
            yield _row(f"{label}: {key.replace('r2', 'R2')}", [each[key] for each in regressions])
        yield _row("  slope through 0", [each.get("slope_through_origin") for each in regressions])


def _row(label: str, values: list[float | None], style: str = ".4f") -> str:
    return f"{label:<22}" + "".join(figure(value, style, 11) for value in values)

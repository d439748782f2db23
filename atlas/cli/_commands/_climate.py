from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import atlas
from atlas.cli import _series_options as shared
from atlas.cli._options import AsJson, argument, option, output_option, passed_on
from atlas.cli._output import figure, show

if TYPE_CHECKING:
    from atlas.sites.climate._report_types import ClimateReport, Intensities, Statistics

_HEADINGS = f"{'m/s':>8}{'c':>8}{'k':>8}{'W/m2':>8}"


def climate(
    series: Annotated[str, argument("A logger's or spreadsheet's table, as text.")],
    output: Annotated[
        list[str] | None,
        output_option(".tab .omwc .mwt .mwp .png .svg or .pdf. Repeatable.", "FILE"),
    ] = None,
    time: shared.Time = None,
    speed: shared.Speed = None,
    direction: shared.Direction = None,
    std: shared.Std = None,
    date_order: shared.DateOrder = None,
    stamp: shared.Stamp = None,
    utc_offset: shared.UtcOffset = None,
    encoding: shared.Encoding = None,
    speed_unit: shared.SpeedUnit = None,
    speed_multiplier: Annotated[float, option("Applied before the offset.")] = 1.0,
    speed_offset: Annotated[float, option("Added to speeds, m/s.")] = 0.0,
    direction_multiplier: Annotated[float, option("22.5 for points 1 to 16.")] = 1.0,
    direction_offset: Annotated[float, option("Added to directions, degrees.")] = 0.0,
    min_speed: Annotated[float, option("Lower speeds (m/s) are rejected.")] = 0.0,
    max_speed: shared.MaxSpeed = 75.0,
    min_direction: Annotated[float, option("Degrees, before the offset.")] = 0.0,
    max_direction: Annotated[float, option("Degrees, before the offset.")] = 360.0,
    exclude: shared.Exclude = None,
    drop_stuck: shared.DropStuck = False,
    sectors: Annotated[int, option("Direction sectors, centred on north.")] = 16,
    bin_width: Annotated[float, option("Of the speed bins, m/s.")] = 1.0,
    bins: Annotated[int | None, option("How many. Default: up to the highest speed.")] = None,
    air_density: Annotated[float, option("kg/m3, for power density.")] = 1.225,
    name: Annotated[str | None, option("The site's name, for the files.")] = None,
    lat: Annotated[float | None, option("Degrees north, WGS 84.")] = None,
    lon: Annotated[float | None, option("Degrees east, WGS 84.")] = None,
    height: Annotated[
        float | None, option("Metres above ground. Default: from the column's name.")
    ] = None,
    datum: Annotated[
        str, option("The datum written in .mwt and .mwp files.", "tokyo|wgs84")
    ] = "tokyo",
    as_json: AsJson = False,
) -> None:
    """Turn a measured series into a wind climate."""
    show(atlas.site_climate(**passed_on(locals())), as_json, _lines)


def _lines(r: "ClimateReport") -> Iterator[str]:
    period = covered = ""
    if r["step_seconds"]:
        period = f": {r['first']} to {r['last']}, every {r['step_seconds'] / 60:g} minutes"
        covered = f"{r['coverage_percent']:.1f} % of the period; "
    yield f"{r['name']}{period}"
    direction = r["columns"]["direction"] or "no column"
    yield f"Speed from {r['columns']['speed']}, direction from {direction}."
    yield from r["assumptions"]
    yield (
        f"Accepted {r['valid_count']:,} rows ({covered}{r['calm_count']:,} calm), "
        f"rejected {r['rejected_count']:,}"
    )
    for each in r["rejected"]:
        yield f"  {each['reason']}: {each['count']:,}, first on line {each['first_line']}"
    yield ""
    yield f"Mean speed     {r['mean_speed']:.3f} m/s"
    for scale, shape, fit in (
        (r["weibull_scale"], r["weibull_shape"], "moments"),
        (r["energy_weibull_scale"], r["energy_weibull_shape"], "energy, as WAsP fits"),
    ):
        yield f"Weibull        c {figure(scale, '.3f')} m/s, k {figure(shape, '.3f')} (by {fit})"
    yield f"Power density  {r['power_density']:.1f} W/m2 at {r['air_density']:g} kg/m3"
    share, axis = figure(r["wind_axis_percent"], ".1f"), figure(r["wind_axis_direction"], "g")
    yield f"Wind axis      {share} % of the time, from about {axis} degrees or opposite"
    iec = r["iec_class"]
    category = f"category {iec['turbulence']}" if iec["turbulence"] else "unknown"
    yield f"IEC class      {iec['wind']} by the mean speed; turbulence {category}. No design check."
    yield f"\n{'Sector':>6}{'%':>9}{_HEADINGS}"
    for at, centre in enumerate(r["sector_centres"]):
        weibull = r["sector_weibull_scale"][at], r["sector_weibull_shape"][at]
        cells = _cells(r["sector_mean_speed"][at], *weibull, r["sector_power_density"][at])
        yield f"{centre:6.1f}{r['sector_frequency'][at]:9.2f}{cells}"
    if found := r["turbulence"]:
        yield f"\nTurbulence intensity from {found['column']}; by sector, from 3.5 m/s up"
        yield from _intensities("m/s", found["speeds"], found["by_speed"])
        yield from _intensities("Sector", r["sector_centres"], found["by_sector"])
    if r["first"]:
        yield from _table("Year", {str(each["year"]): each for each in r["years"]})
        yield from _table("Month", {str(each["month"]): each for each in r["months"]})
        yield from _table("Hour", {f"{h['hour'] - 1}-{h['hour']}": h for h in r["hours"]})
    yield from (f"Wrote {path}" for path in r["files"])


def _intensities(heading: str, labels: list[float], found: "Intensities") -> Iterator[str]:
    yield f"{heading:>6}{'rows':>9}{'mean':>8}{'representative':>16}"
    for at, label in enumerate(labels):
        if count := found["count"][at]:
            yield f"{label:6g}{count:9,}{found['mean'][at]:8.3f}{found['representative'][at]:16.3f}"


def _table(heading: str, blocks: dict[str, "Statistics"]) -> Iterator[str]:
    yield f"\n{heading:>6}{'rows':>9}{_HEADINGS}"
    for label, block in blocks.items():
        weibull = block["weibull_scale"], block["weibull_shape"]
        cells = _cells(block["mean_speed"], *weibull, block["power_density"])
        yield f"{label:>6}{block['valid_count']:9,}{cells}"


def _cells(mean_speed: float, scale: float, shape: float, power_density: float) -> str:
    cells = "".join(figure(value, ".2f", 8) for value in (mean_speed, scale, shape))
    return cells + figure(power_density, ".0f", 8)

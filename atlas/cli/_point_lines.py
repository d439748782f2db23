"""One cell's report, as lines for people."""

import calendar
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from atlas._words import counted, sector_name
from atlas.cli._output import rows
from atlas.cli._summaries import budget_lines

if TYPE_CHECKING:
    from atlas.publish.point._keys import PointReport

# For each label, sentences whose fields are the report's variables.
_FIGURES = {
    "Speed": [
        "mean {mean_speed:.2f} m/s; highest year {highest_annual_mean:.2f}, "
        "lowest year {lowest_annual_mean:.2f}",
        "mean {mean_speed:.2f} m/s, {speed_up:.2f} times that over flat ground",
        "{mean_speed_below_cut_out:.2f} m/s without the {above_cut_out_percent:.2f} % of the time "
        "from {cut_out_speed:g} m/s up",
        "calm {calm_percent:.2f} % of the time",
    ],
    "Risk": [
        "{risk_std_percent:.2f} % of the mean",
        "year-to-year variability {interannual_std_percent:.2f} %",
        "simulation error {simulation_error_percent:.2f} %",
    ],
    "Long term": ["the source's speeds times {long_term_factor:.4f}"],
    "Stations": ["calibrated by {calibration_factor:.4f}"],
    "Ground": ["{elevation:.0f} m above the sea, ruggedness index {ruggedness_index:.1f} %"],
    "Flow": [
        "turbulence intensity {turbulence_intensity:.1f} %, inclination {inclination:.1f} degrees"
    ],
    "Direction": ["prevailing from {prevailing_direction:g} degrees"],
    "Weibull": [
        "c {weibull_scale:.2f} m/s, k {weibull_shape:.3f} (moment fit)",
        "c {energy_weibull_scale:.2f} m/s, k {energy_weibull_shape:.3f} (energy fit)",
    ],
    "Power": ["{power_density:.0f} W/m2 at {air_density:.3f} kg/m3"],
    "Shear": ["exponent {shear_exponent:.3f}"],
    "50 years": [
        "{extreme_speed_50_year:.1f} m/s at the model's time step and resolution; no design value"
    ],
    "Energy": [
        "{turbine!r}, {rated_kw:,.0f} kW",
        "AEP {aep:,.0f} MWh a year (gross {aep_gross:,.0f}, losses {aep_loss:,.0f})",
        "capacity factor {capacity_factor:.1f} %, {utilisation_hours:,.0f} full-load hours",
        "1 % more speed gives {aep_sensitivity:.2f} % more energy",
    ],
}
_SHOWN_IF_UNKNOWN = ("Risk", "Direction", "Weibull", "Power", "Shear", "50 years")
_SECTOR_COLUMNS = {
    "sector_frequency": ("Time %", ".2f"),
    "sector_energy_percent": ("Energy %", ".2f"),
    "sector_mean_speed": ("Mean m/s", ".2f"),
    "sector_weibull_scale": ("Weibull c", ".2f"),
    "sector_weibull_shape": ("k", ".3f"),
    "sector_energy_weibull_scale": ("Energy-fit c", ".2f"),
    "sector_energy_weibull_shape": ("Energy-fit k", ".3f"),
}
_YEAR_COLUMNS = {
    "annual_mean_speed": ("Mean m/s", ".2f"),
    "annual_anomaly_percent": ("Anomaly %", "+.1f"),
    "annual_maximum_speed": ("Maximum m/s", ".1f"),
    "annual_coverage_percent": ("Valid %", ".1f"),
}
_MONTH_COLUMNS = {
    "monthly_mean_speed": ("Mean m/s", ".2f"),
    "monthly_std_speed": ("Deviation between years m/s", ".2f"),
    "monthly_aep": ("MWh", ",.0f"),
}
_TURBINE_COLUMNS = {
    "turbine_aep": ("P50 MWh", ",.0f"),
    "turbine_aep_p90": ("P90 MWh", ",.0f"),
    "turbine_capacity_factor": ("Capacity factor %", ".1f"),
}
_Column = tuple[Sequence[float | None], str]
_Cell = Mapping[str, Any]
"""A terrain cell's values, or the atlas cell's, under the names that both use."""


def _figure_lines(cell: _Cell, report: _Cell) -> Iterator[str]:
    shared = {key: report[key] for key in ("simulation_error_percent", "turbine", "rated_kw")}
    known = {name: value for name, value in {**shared, **cell}.items() if value is not None}
    for label, sentences in _FIGURES.items():
        texts = []
        for sentence in sentences:
            try:
                texts.append(sentence.format_map(known))
            except KeyError as lacking:
                if label in _SHOWN_IF_UNKNOWN and sentence is sentences[0]:
                    texts += ["unknown"] * (lacking.args[0] in cell)
        yield from rows(label, texts)


def _table(title: str, labels: Iterable[object], columns: Mapping[str, _Column]) -> Iterator[str]:
    texts = [["", *map(str, labels)]]
    for heading, (values, spec) in columns.items():
        texts.append([heading, *("-" if one is None else format(one, spec) for one in values)])
    widths = [max(map(len, column)) for column in texts]
    yield from ("", title)
    for row in zip(*texts, strict=True):
        yield "".join(text.rjust(width + 2) for text, width in zip(row, widths, strict=True))


def _speed_ranges(edges: Sequence[float]) -> list[str]:
    return [*(f"{low:g}-{high:g}" for low, high in itertools.pairwise(edges)), f"{edges[-1]:g}+"]


def _sector_names(cell: _Cell) -> list[str]:
    return [sector_name(centre, len(cell["sector"])) for centre in cell["sector"]]


def _turbine_labels(cell: _Cell, report: "PointReport") -> list[str]:
    names = enumerate(report["turbine_names"] or (), 1)
    return ["best: " * (number == cell["best_turbine"]) + name for number, name in names]


def _cell_tables(cell: _Cell, report: "PointReport") -> Iterator[str]:
    if "aep_exceedance" in cell:
        yield from _exceedance_table(cell)
        yield from budget_lines(cell["interannual_std_percent"], report["uncertainty_percent"])
    for title, labels, wanted in (
        ("By turbine, at its own hub", _turbine_labels(cell, report), _TURBINE_COLUMNS),
        ("By year", cell.get("year", []), _YEAR_COLUMNS),
        ("By month", calendar.month_abbr[1:], _MONTH_COLUMNS),
        ("By sector", _sector_names(cell), _SECTOR_COLUMNS),
    ):
        if columns := {head: (cell[n], spec) for n, (head, spec) in wanted.items() if n in cell}:
            yield from _table(title, labels, columns)
    heights = [f"{height:g} m" for height in cell["profile"]["height"]]
    yield from _table("By height", heights, {"Mean m/s": (cell["profile"]["mean_speed"], ".2f")})


def _atlas_tables(report: "PointReport") -> Iterator[str]:
    hourly = report["hourly_mean_speed"]
    yield from _table(
        f"Mean speed by hour of day (m/s, UTC{report['utc_offset_hours']:+g})",
        ["0:00", "12:00"],
        {f"+{hour}": (hourly[hour::12], ".2f") for hour in range(12)},
    )
    classes = zip(_speed_ranges(report["speed_class"]), *report["class_frequency"], strict=True)
    yield from _table(
        "By sector and speed class (m/s), in % of the time that is not calm",
        _sector_names(report),
        {heading: (shares, ".2f") for heading, *shares in classes},
    )
    shares = [sum(by_bin) for by_bin in zip(*report["frequency"], strict=True)]
    used = 1 + max(index for index, share in enumerate(shares) if share)
    yield from _table(
        "By speed (m/s); --json has each sector's",
        _speed_ranges(report["speed_bin"])[:used],
        {"Time %": (shares[:used], ".3f")},
    )


def _exceedance_table(cell: _Cell) -> Iterator[str]:
    levels = zip(cell["exceedance"], *cell["aep_exceedance"], strict=True)
    yield from _table(
        "Energy exceeded (MWh a year), as a mean over",
        [counted(years, "year") for years in cell["horizon"]],
        {f"P{level}": (energies, ",.0f") for level, *energies in levels},
    )


def _cell_lines(report: "PointReport", which: str) -> Iterator[str]:
    cell: _Cell = report["terrain"] if which == "terrain" else report
    place = f"latitude {cell['lat']:.4f}, longitude {cell['lon']:.4f}"
    if which == "terrain":
        grid = "terrain area {area}, cells of {cell_size} m, {flow_model} flow".format_map(cell)
    else:
        grid = "the atlas's own, without the local terrain"
        place += f"; {report['distance_km']:.2f} km from the place given"
    origin = cell.get("height_origin", "source")
    yield from rows("Grid", [grid])
    yield from rows("Cell", [place])
    yield from rows("Height", [f"{cell['height']:g} m" + f" ({origin})" * (origin != "source")])
    yield from _figure_lines(cell, report)
    yield from rows("Note", report["caveats"].values() if which == report["leads"] else ())
    yield from _cell_tables(cell, report)
    yield from _atlas_tables(report) if which == "atlas" else ()


def point_lines(report: "PointReport") -> Iterator[str]:
    title = "".join(c if c.isprintable() else " " for c in report["title"])
    yield from rows("Atlas", [f"{title}, release {report['release']}"])
    yield from _cell_lines(report, report["leads"])
    if "terrain" in report and "lat" in report:
        yield ""
        yield from _cell_lines(report, "atlas" if report["leads"] == "terrain" else "terrain")
    if report["files"]:
        yield ""
    if series := report["hourly"]:
        yield from rows("Series", [f"{series['year']}, speeds times {series['factor']:.4f}"])
    yield from rows("Warning", report["warnings"])
    yield from rows("Wrote", report["files"])

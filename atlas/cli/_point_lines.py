"""One cell's report, as lines for people."""

import calendar
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from atlas._words import counted, sector_name
from atlas.cli._output import rows

if TYPE_CHECKING:
    from atlas.publish.point._keys import PointReport

# For each label, sentences whose fields are the report's variables.
_FIGURES = {
    "Speed": [
        "mean {mean_speed:.2f} m/s; highest year {highest_annual_mean:.2f}, "
        "lowest year {lowest_annual_mean:.2f}",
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
_ALWAYS_SHOWN = ("Risk", "Direction", "Weibull", "Power", "Shear", "50 years")
_Column = tuple[Sequence[float | None], str]


def _figure_lines(report: "PointReport") -> Iterator[str]:
    known = {name: value for name, value in report.items() if value is not None}
    for label, sentences in _FIGURES.items():
        texts = []
        for sentence in sentences:
            try:
                texts.append(sentence.format_map(known))
            except KeyError:
                if label in _ALWAYS_SHOWN and sentence is sentences[0]:
                    texts.append("unknown")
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


def _time_tables(report: "PointReport") -> Iterator[str]:
    by_year = {
        "Mean m/s": (report["annual_mean_speed"], ".2f"),
        "Anomaly %": (report["annual_anomaly_percent"], "+.1f"),
        "Maximum m/s": (report["annual_maximum_speed"], ".1f"),
        "Valid %": (report["annual_coverage_percent"], ".1f"),
    }
    yield from _table("By year", report["year"], by_year)
    by_month = {
        "Mean m/s": (report["monthly_mean_speed"], ".2f"),
        "Deviation between years m/s": (report["monthly_std_speed"], ".2f"),
    }
    yield from _table("By month", calendar.month_abbr[1:], by_month)
    hourly = report["hourly_mean_speed"]
    yield from _table(
        f"Mean speed by hour of day (m/s, UTC{report['utc_offset_hours']:+g})",
        ["0:00", "12:00"],
        {f"+{hour}": (hourly[hour::12], ".2f") for hour in range(12)},
    )


def _sector_tables(report: "PointReport") -> Iterator[str]:
    names = [sector_name(centre, len(report["sector"])) for centre in report["sector"]]
    by_sector = {
        "Time %": (report["sector_frequency"], ".2f"),
        "Mean m/s": (report["sector_mean_speed"], ".2f"),
        "Weibull c": (report["sector_weibull_scale"], ".2f"),
        "k": (report["sector_weibull_shape"], ".3f"),
        "Energy-fit c": (report["sector_energy_weibull_scale"], ".2f"),
        "Energy-fit k": (report["sector_energy_weibull_shape"], ".3f"),
    }
    yield from _table("By sector", names, by_sector)
    classes = zip(_speed_ranges(report["speed_class"]), *report["class_frequency"], strict=True)
    yield from _table(
        "By sector and speed class (m/s), in % of the time that is not calm",
        names,
        {heading: (shares, ".2f") for heading, *shares in classes},
    )
    shares = [sum(by_bin) for by_bin in zip(*report["frequency"], strict=True)]
    used = 1 + max(index for index, share in enumerate(shares) if share)
    yield from _table(
        "By speed (m/s); --json has each sector's",
        _speed_ranges(report["speed_bin"])[:used],
        {"Time %": (shares[:used], ".3f")},
    )


def _exceedance_table(report: "PointReport") -> Iterator[str]:
    levels = zip(report["exceedance"], *report["aep_exceedance"], strict=True)
    yield from _table(
        "Energy exceeded (MWh a year), as a mean over",
        [counted(years, "year") for years in report["horizon"]],
        {f"P{level}": (energies, ",.0f") for level, *energies in levels},
    )


def point_lines(report: "PointReport") -> Iterator[str]:
    title = "".join(c if c.isprintable() else " " for c in report["title"])
    yield from rows("Atlas", [f"{title}, release {report['release']}"])
    place = f"latitude {report['lat']:.4f}, longitude {report['lon']:.4f}"
    yield from rows("Cell", [f"{place}; {report['distance_km']:.2f} km from the place given"])
    origin = "" if report["height_origin"] == "source" else f" ({report['height_origin']})"
    yield from rows("Height", [f"{report['height']:g} m{origin}"])
    yield from _figure_lines(report)
    yield from rows("Note", report["caveats"].values())
    if "aep_exceedance" in report:
        yield from _exceedance_table(report)
    yield from _time_tables(report)
    yield from _sector_tables(report)
    profile = report["profile"]
    heights = [f"{height:g} m" for height in profile["height"]]
    yield from _table("By height", heights, {"Mean m/s": (profile["mean_speed"], ".2f")})
    if report["files"]:
        yield ""
    if series := report["hourly"]:
        yield from rows("Series", [f"{series['year']}, speeds times {series['factor']:.4f}"])
    yield from rows("Warning", report["warnings"])
    yield from rows("Wrote", report["files"])

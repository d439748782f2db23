"""Reports of builds and releases, as lines for people."""

import datetime
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from atlas._words import byte_size, counted, listed, year_ranges, years_by_reason
from atlas.cli._output import figure, rows

if TYPE_CHECKING:
    from atlas.build._reports import BuildReport, Outstanding, ProductSummary
    from atlas.stages.terrain.flow._pending import FlowWork
    from atlas.store._manifest import (
        Changes,
        HeightRanges,
        PotentialFigures,
        PotentialSummary,
        TerrainSummary,
        YearChanges,
    )

_MOST_AREAS_SHOWN = 10


def _year_lines(years: "YearChanges") -> Iterator[str]:
    for kind, changed in (
        ("added", years["years_added"]),
        ("removed", years["years_removed"]),
        ("revised", years["years_revised"]),
    ):
        if changed:
            yield f"years {kind}: {year_ranges(changed)}"


def change_lines(changes: "Changes") -> Iterator[str]:
    yield from _year_lines(changes)
    if changes["reference"]:
        yield from (f"reference {line}" for line in _year_lines(changes["reference"]))
    if changes["settings"]:
        yield f"settings changed: {', '.join(changes['settings'])}"
    if changes.get("inputs"):
        yield f"inputs changed: {listed(changes['inputs'], 6)}"
    if version := changes.get("previous_version"):
        yield f"the previous release was made by windatlas {version}"
    for shift in changes["shifts"]:
        parts = [
            f"{label} {s['before']:{spec}} to {s['after']:{spec}} {unit} "
            f"({s['percent'] or 0:+.2f} %)"
            for s, label, spec, unit in (
                (shift.get("mean_speed"), "mean speed", ".3f", "m/s"),
                (shift.get("aep"), "AEP", ",.0f", "MWh"),
            )
            if s
        ]
        yield f"at {shift['height']:g} m: {', '.join(parts)}"


def budget_lines(variability: float | None, parts: Mapping[str, float | None]) -> Iterator[str]:
    """What P75 to P99 hold, and what they lack."""
    every = {"variability": variability, **{k.replace("_", " "): v for k, v in parts.items()}}
    if given := [f"{name} {value:.3g} %" for name, value in every.items() if value is not None]:
        yield f"Uncertainty: {', '.join(given)}."
    if lacking := [name.replace("_", " ") for name, value in parts.items() if value is None]:
        yield f"Not given, and left out of P75 to P99: {', '.join(lacking)}."


def product_lines(products: "ProductSummary | None") -> Iterator[str]:
    if not products:
        yield from rows("Products", ["not made; 'windatlas publish' makes them"])
        return
    size = f"{counted(products['file_count'], 'file')}, {byte_size(products['bytes'])}"
    yield from rows("Products", [f"{products['path']} ({size})"])
    yield from rows("Open", (f"{label}: {path}" for label, path in products["open"].items()))
    yield from rows("Warning", products["warnings"])


def flow_work_lines(work: "FlowWork") -> Iterator[str]:
    if not work["tasks"]:
        yield from rows("Flow", ["no long work: the model is quick, or all is in the cache"])
        return
    time = datetime.timedelta(seconds=round(work["processor_seconds"]))
    tasks = f"{counted(work['tasks'], 'task')} with {work['cells']:,} cells in all"
    memory = f"{byte_size(work['memory_per_worker_bytes'])} for a worker with one thread"
    yield from rows("Flow", [tasks, f"about {time} of one core, and {memory}"])


def work_lines(work: "Outstanding") -> Iterator[str]:
    if work["up_to_date"]:
        yield from rows("To do", ["nothing: the release is up to date"])
        return
    steps = ["ingest what has arrived"] * work["ingest_due"]
    steps += [f"tally {text}" for text in years_by_reason(work["years_to_tally"])]
    steps += [f"tally reference {t}" for t in years_by_reason(work["reference_years_to_tally"])]
    steps += ["make a release"] * work["release_due"] + ["make the products"] * work["products_due"]
    yield from rows("To do", steps)
    tasks = ", ".join(f"{count:,} {stage}" for stage, count in work["tasks"].items() if count)
    tiles = ", on tiles of {} x {} cells".format(*work["tile_shape"]) if work["tile_shape"] else ""
    yield from rows("Tasks", [f"{tasks or 'none'}{tiles}"])
    yield from rows("To read", [f"at most {byte_size(work['bytes_to_read'])}, before compression"])
    memory = byte_size(work["memory_per_worker_bytes"])
    yield from rows("Memory", [f"about {memory} for a worker with one thread"])
    if "flow" in work:
        yield from flow_work_lines(work["flow"])


def _height_line(summary: "HeightRanges", height: float, origin: str = "source") -> str:
    remark = "" if origin == "source" else f" ({origin})"
    parts = [
        f"{label} {s['mean']:{spec}} {unit} ({s['min']:{spec}} to {s['max']:{spec}})"
        for s, label, spec, unit in (
            (summary.get("mean_speed"), "mean", ".2f", "m/s"),
            (summary.get("risk_std_percent"), "risk", ".1f", "%"),
            (summary.get("aep"), "AEP", ",.0f", "MWh"),
        )
        if s
    ]
    return f"{height:g} m{remark}: {', '.join(parts) or 'no complete year'}"


def _terrain_lines(terrain: "TerrainSummary | None") -> Iterator[str]:
    for area in terrain["areas"] if terrain else ():
        yield f"{area['name']}: {counted(area['cells'], 'cell')} of {area['cell_size']} m"
        yield from (_height_line(level, level["height"]) for level in area["heights"])
        for mast in (mast for mast in area.get("masts", ()) if "error_percent" in mast):
            yield (
                "{name}: {mean_speed:.2f} m/s measured, and {predicted_mean_speed:.2f} from the "
                "other masts ({error_percent:+.1f} %)"
            ).format_map(mast)


def _potential_line(own: "PotentialFigures") -> str:
    parts = [
        f"{figure(own['available_km2'], ',.1f')} of {own['area_km2']:,.1f} km2",
        f"{figure(own['capacity_mw'], ',.0f')} MW",
        f"{figure(own['aep_gwh'], ',.1f')} GWh a year (P90 {figure(own['aep_p90_gwh'], ',.1f')})",
    ]
    return f"{own['area'] or 'In all'}: {', '.join(parts)}"


def _potential_lines(potential: "PotentialSummary | None") -> list[str]:
    if not potential:
        return []
    areas, more = potential["areas"][:_MOST_AREAS_SHOWN], potential["areas"][_MOST_AREAS_SHOWN:]
    lines = [*map(_potential_line, [potential["whole"]] * (len(areas) > 1) + areas)]
    return lines + [f"and {len(more):,} more in potential.csv"] * bool(more)


def _read_lines(report: "BuildReport") -> Iterator[str]:
    yield from years_by_reason(report["years_tallied"])
    yield from (f"reference {text}" for text in years_by_reason(report["reference_years_tallied"]))
    if report["years_checked"]:
        yield f"{year_ranges(report['years_checked'])}: files touched, values unchanged"
    if rate := report["samples_per_second"]:
        yield (
            f"{report['samples']:,} samples in {report['tally_seconds']:.1f} s, "
            f"{rate / 1e6:,.1f} million a second"
        )
    else:
        yield "no year needed tallying"


def build_lines(report: "BuildReport") -> Iterator[str]:
    source, reference = report["source"], report["reference"]
    if source:
        used = report["years_used"]
        yield from rows("Source", [source["summary"]])
        yield from rows("Assumed", source["assumptions"])
        yield from rows("Years", [f"{year_ranges(used)} ({len(used)} used)"])
    yield from rows("Left out", years_by_reason(report["years_left_out"]))
    if reference:
        lines = [reference["source"]["summary"], *reference["source"]["assumptions"]]
        lines += [f"years {year_ranges(reference['years'])}"]
        lines += [f"left out {text}" for text in years_by_reason(reference["years_left_out"])]
        yield from rows("Reference", lines)
    if report["dry_run"]:
        yield from work_lines(report)
        yield from rows("Warning", report["warnings"])
        return
    ingested = (
        f"{role}: {done['steps_added']:,} steps added, {done['chunks_replaced']:,} chunks replaced"
        for role, done in report["ingested"].items()
    )
    yield from rows("Ingested", ingested)
    yield from rows("Tallied", _read_lines(report) if source else [])
    yield from rows("Terrain", _terrain_lines(report["terrain"]))
    heights = (_height_line(h, h["height"], h["origin"]) for h in report["heights"])
    yield from rows("Atlas", [counted(report["cells"], "cell"), *heights] if source else [])
    yield from rows("Potential", _potential_lines(report["potential"]))
    yield from rows("Note", report["caveats"].values())
    yield from rows("Warning", report["warnings"])
    state = (
        f"made in {report['seconds']:.1f} s" if report["new_release"] else "up to date; nothing new"
    )
    yield from rows("Release", filter(None, [f"{report['release']}, {state}", report["atlas"]]))
    if report["changes"]:
        yield from rows("Changes", change_lines(report["changes"]))
    yield from rows("Pruned", report["pruned"])
    yield from product_lines(report["products"])

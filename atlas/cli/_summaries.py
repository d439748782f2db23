"""Reports of builds and releases, as lines for people."""

from collections.abc import Iterable, Iterator
from typing import Any

from atlas._words import byte_size, counted, year_ranges, years_by_reason

Report = dict[str, Any]
_LABEL_WIDTH = 12


def rows(label: str, texts: Iterable[str]) -> Iterator[str]:
    """Lines with the label before the first."""
    for index, text in enumerate(texts):
        yield f"{'' if index else label:<{_LABEL_WIDTH}}{text}"


def change_lines(changes: Report) -> Iterator[str]:
    for prefix, years in (("", changes), ("reference ", changes["reference"] or {})):
        for kind in ("added", "removed", "revised"):
            if years.get(f"years_{kind}"):
                yield f"{prefix}years {kind}: {year_ranges(years[f'years_{kind}'])}"
    if changes["settings"]:
        yield f"settings changed: {', '.join(changes['settings'])}"
    for shift in changes["shifts"]:
        parts = [
            f"{label} {s['before']:{spec}} to {s['after']:{spec}} {unit} "
            f"({s['percent'] or 0:+.2f} %)"
            for name, label, spec, unit in (
                ("mean_speed", "mean speed", ".3f", "m/s"),
                ("aep", "AEP", ",.0f", "MWh"),
            )
            if (s := shift.get(name))
        ]
        yield f"at {shift['height']:g} m: {', '.join(parts)}"


def product_lines(products: Report | None) -> Iterator[str]:
    if not products:
        yield from rows("Products", ["not made; 'windatlas publish' makes them"])
        return
    size = f"{counted(products['file_count'], 'file')}, {byte_size(products['bytes'])}"
    yield from rows("Products", [f"{products['path']} ({size})"])
    yield from rows("Open", (f"{label}: {path}" for label, path in products["open"].items()))
    yield from rows("Warning", products["warnings"])


def work_lines(work: Report) -> Iterator[str]:
    if work["up_to_date"]:
        yield from rows("To do", ["nothing: the release is up to date"])
        return
    steps = ["ingest what has arrived"] * work["ingest_due"]
    steps += [f"tally {text}" for text in years_by_reason(work["years_to_tally"])]
    steps += [f"tally reference {t}" for t in years_by_reason(work["reference_years_to_tally"])]
    steps += ["make a release"] * work["release_due"] + ["make the products"] * work["products_due"]
    yield from rows("To do", steps)
    tasks = ", ".join(f"{count:,} {stage}" for stage, count in work["tasks"].items() if count)
    tiles = "{} x {}".format(*work["tile_shape"])
    yield from rows("Tasks", [f"{tasks or 'none'}, on tiles of {tiles} cells"])
    yield from rows("To read", [f"at most {byte_size(work['bytes_to_read'])}, before compression"])
    memory = byte_size(work["memory_per_worker_bytes"])
    yield from rows("Memory", [f"about {memory} for a worker with one thread"])


def _height_line(summary: Report) -> str:
    origin = "" if summary.get("origin", "source") == "source" else f" ({summary['origin']})"
    parts = [
        f"{label} {s['mean']:{spec}} {unit} ({s['min']:{spec}} to {s['max']:{spec}})"
        for name, label, spec, unit in (
            ("mean_speed", "mean", ".2f", "m/s"),
            ("risk_std_percent", "risk", ".1f", "%"),
            ("aep", "AEP", ",.0f", "MWh"),
        )
        if (s := summary.get(name))
    ]
    return f"{summary['height']:g} m{origin}: {', '.join(parts) or 'no complete year'}"


def _terrain_lines(terrain: Report | None) -> Iterator[str]:
    for area in terrain["areas"] if terrain else ():
        yield f"{area['name']}: {counted(area['cells'], 'cell')} of {area['cell_size']} m"
        yield from map(_height_line, area["heights"])


def _read_lines(report: Report) -> Iterator[str]:
    yield from years_by_reason(report["years_tallied"])
    yield from (f"reference {text}" for text in years_by_reason(report["reference_years_tallied"]))
    if report["years_checked"]:
        yield f"{year_ranges(report['years_checked'])}: files touched, values unchanged"
    if report["samples"]:
        yield (
            f"{report['samples']:,} samples in {report['tally_seconds']:.1f} s, "
            f"{report['samples_per_second'] / 1e6:,.1f} million a second"
        )
    else:
        yield "no year needed tallying"


def build_lines(report: Report) -> Iterator[str]:
    source, reference = report["source"], report["reference"]
    yield from rows("Source", [source["summary"]])
    yield from rows("Assumed", source["assumptions"])
    used = report["years_used"]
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
    yield from rows("Tallied", _read_lines(report))
    yield from rows(
        "Atlas", [counted(report["cells"], "cell"), *map(_height_line, report["heights"])]
    )
    yield from rows("Terrain", _terrain_lines(report["terrain"]))
    yield from rows("Note", report["caveats"].values())
    yield from rows("Warning", report["warnings"])
    state = (
        f"made in {report['seconds']:.1f} s" if report["new_release"] else "up to date; nothing new"
    )
    yield from rows("Release", [f"{report['release']}, {state}", report["atlas"]])
    if report["changes"]:
        yield from rows("Changes", change_lines(report["changes"]))
    yield from rows("Pruned", report["pruned"])
    yield from product_lines(report["products"])

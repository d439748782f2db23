"""What was recognised, as JSON for people."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from atlas._mesh import Mesh
from atlas._words import counted
from atlas.sources.reading._join import Joined
from atlas.sources.recognition._mesh import spacing_metres
from atlas.sources.recognition._quantities import WIND
from atlas.sources.recognition._steps import duration, time_text
from atlas.sources.recognition._survey import Part

_MOST_REMARKS = 20


def _distinct(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


def shortened(remarks: Iterable[str]) -> list[str]:
    """Each remark once, and not one for each of a thousand files."""
    distinct = _distinct(remarks)
    more = len(distinct) - _MOST_REMARKS
    return distinct[:_MOST_REMARKS] + [f"There are {more:,} more like these."] * (more > 0)


def _grid(mesh: Mesh) -> dict[str, Any]:
    west, east = mesh.lon.min(), mesh.lon.max()
    if mesh.kind == "geographic":
        west, east = mesh.lon[0, [0, -1]]
    elif np.ptp(mesh.lon % 360) < east - west - 1e-6:
        west, east = ((edge(mesh.lon % 360) + 180) % 360 - 180 for edge in (np.min, np.max))
    spacing = (None, None) if mesh.kind == "sites" else spacing_metres(mesh)
    edges = {"south": mesh.lat.min(), "north": mesh.lat.max(), "west": west, "east": east}
    return {
        "kind": mesh.kind,
        "rows": mesh.shape[0],
        "columns": mesh.shape[1],
        **{name: round(float(edge), 6) for name, edge in edges.items()},
        "spacing_m": [metres and round(metres) for metres in spacing],
        "crs": mesh.crs,
    }


def _variables(joined: Joined) -> list[dict[str, Any]]:
    found = _distinct(
        (*series.key, series.field.variable, series.units, series.field.grid_relative)
        for series in joined.wind
    )
    found.sort(key=lambda row: (row[1], WIND.index(row[0])))
    keys = ("role", "height", "name", "units", "turned_to_true_north")
    return [dict(zip(keys, row, strict=True)) for row in found]


def _summary(joined: Joined) -> str:
    time, mesh = joined.time, joined.wind[0].grid.mesh
    first, last = (time_text(second, time.calendar)[:10] for second in time.seconds[[0, -1]])
    cells = "{} x {} cells".format(*mesh.shape)
    return (
        f"{counted(mesh.shape[1], 'site') if mesh.kind == 'sites' else cells} "
        f"at {', '.join(f'{height:g}' for height in joined.heights)} m, {first} to {last}, "
        f"every {duration(time.step_seconds).removeprefix('1 ')}"
    )


def describe(parts: Sequence[Part], joined: Joined) -> dict[str, Any]:
    time, mesh = joined.time, joined.wind[0].grid.mesh
    used = [part for part in parts if any(series.key[0] in WIND for series in part.series)]
    kind = " and ".join(_distinct(part.kind for part in used))
    formats = " and ".join(_distinct(part.format for part in used))
    first, last = (time_text(second, time.calendar) for second in time.seconds[[0, -1]])
    air = {key[0]: t.pieces[0].field.variable for key, t in joined.tracks.items() if not key[1]}
    return {
        "summary": f"{kind} in {formats}: {_summary(joined)}",
        "kind": kind,
        "format": formats,
        "files": len({part.file.url for part in parts}),
        "grid": _grid(mesh),
        "heights": list(joined.heights),
        "variables": _variables(joined),
        "air_variables": air,
        "period": {
            "first": first,
            "last": last,
            "steps": len(time.seconds),
            "step_seconds": time.step_seconds,
            "calendar": time.calendar,
        },
        "assumptions": shortened(joined.remarks.assumptions),
        "warnings": shortened(joined.remarks.warnings),
    }

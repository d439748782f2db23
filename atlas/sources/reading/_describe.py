"""What was recognised, as JSON for people."""

from collections.abc import Iterable, Sequence

import numpy as np

from atlas._description import MeshDescription, SourceDescription, VariableDescription
from atlas._mesh import Mesh
from atlas._words import counted
from atlas.sources.reading._join import Joined
from atlas.sources.recognition._mesh import spacing_metres
from atlas.sources.recognition._quantities import WIND
from atlas.sources.recognition._steps import duration, time_text
from atlas.sources.recognition._survey import Part
from atlas.wind.geometry._locate import wrapped

_MOST_REMARKS = 20


def shortened(remarks: Iterable[str]) -> list[str]:
    """Each remark once, and not one for each of a thousand files."""
    distinct = list(dict.fromkeys(remarks))
    more = len(distinct) - _MOST_REMARKS
    return distinct[:_MOST_REMARKS] + [f"There are {more:,} more like these."] * (more > 0)


def _mesh(mesh: Mesh) -> MeshDescription:
    west, east = mesh.lon.min(), mesh.lon.max()
    if mesh.kind == "geographic":
        west, east = mesh.lon[0, [0, -1]]
    elif np.ptp(mesh.lon % 360) < east - west - 1e-6:
        west, east = (wrapped(edge(mesh.lon % 360)) for edge in (np.min, np.max))
    spacing = (None, None) if mesh.kind == "sites" else spacing_metres(mesh)
    return {
        "kind": mesh.kind,
        "rows": mesh.shape[0],
        "columns": mesh.shape[1],
        "south": round(float(mesh.lat.min()), 6),
        "north": round(float(mesh.lat.max()), 6),
        "west": round(float(west), 6),
        "east": round(float(east), 6),
        "spacing_m": [metres and round(metres) for metres in spacing],
        "crs": mesh.crs,
    }


def _variables(joined: Joined) -> list[VariableDescription]:
    found = dict.fromkeys(
        (*series.key, series.field.variable, series.units, series.field.grid_relative)
        for series in joined.wind
    )
    variables: list[VariableDescription] = [
        {"role": role, "height": height, "name": name, "units": units, "turned_to_true_north": turn}
        for role, height, name, units, turn in found
    ]
    return sorted(variables, key=lambda one: (one["height"], WIND.index(one["role"])))


def describe(parts: Sequence[Part], joined: Joined) -> SourceDescription:
    time, mesh = joined.time, joined.wind[0].mesh
    used = [part for part in parts if part.has_wind]
    kind = " and ".join(dict.fromkeys(part.kind for part in used))
    formats = " and ".join(dict.fromkeys(part.format for part in used))
    first, last = (time_text(second, time.calendar) for second in time.seconds[[0, -1]])
    air = {k.role: t.pieces[0].field.variable for k, t in joined.tracks.items() if not k.is_wind}
    cells = "{} x {} cells".format(*mesh.shape)
    summary = (
        f"{kind} in {formats}: {counted(mesh.shape[1], 'site') if mesh.kind == 'sites' else cells} "
        f"at {', '.join(f'{height:g}' for height in joined.heights)} m, "
        f"{first[:10]} to {last[:10]}, every {duration(time.step_seconds).removeprefix('1 ')}"
    )
    return {
        "summary": summary,
        "kind": kind,
        "format": formats,
        "files": len({part.file.url for part in parts}),
        "grid": _mesh(mesh),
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
        "north_doubt_degrees": round(joined.remarks.north_doubt_degrees, 1),
    }

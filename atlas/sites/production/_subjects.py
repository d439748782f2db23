"""What production is asked for."""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._words import counted
from atlas.sites._arguments import check_range
from atlas.sites.farm._layout import Layout, check_spacing
from atlas.sites.production._places import Place, Places


class Subject(NamedTuple):
    kind: Literal["point", "layout", "area"]
    text: str
    places: list[Place]
    turbines: list[tuple[str, str | None]]
    """Each one's name and terrain area; none for an area."""
    metres: np.ndarray | None = None


def point_subject(
    found: Places, lat: float, lon: float, height: float | None, number: int
) -> Subject:
    check_range("--turbine", number, 1, len(found.turbines))
    place, area = found.at(lat, lon, height, found.turbines[number - 1])
    text = f"{place.turbine.name} at {lat:g}, {lon:g} and {place.height:g} m"
    return Subject("point", text, [place], [(place.turbine.name, area)])


def layout_subject(found: Places, layout: Layout) -> Subject:
    (metres, known), heights = layout.in_local_metres(), layout.heights_or_suggested()
    degrees, located = layout.require_degrees(known), []
    check_spacing(layout, metres, heights)
    for n, turbine in enumerate(layout.turbines):
        try:
            located.append(found.at(degrees[0, n], degrees[1, n], heights[n], turbine))
        except InputError as error:
            raise layout.error(n, f"cannot stand there. {error}") from None
    turbines = [(name, area) for name, (_, area) in zip(layout.names, located, strict=True)]
    text = f"{counted(len(layout), 'turbine')} of {Path(layout.path).name}"
    return Subject("layout", text, [place for place, _ in located], turbines, metres)

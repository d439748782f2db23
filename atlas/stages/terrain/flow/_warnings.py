"""What a flow field's tiles add up to, and what a user should be told about it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import numpy as np

from atlas.stages.terrain.flow._domain import EDGE_MARGIN, Domain
from atlas.stages.terrain.flow._models import Arrays
from atlas.stages.terrain.ground._maps import Ground, Map
from atlas.stages.terrain.ground._surface import DEEPEST_FILL

RUGGED_PERCENT = 5.0
RESIDUAL_PERCENT = 5.0
_GENTLE_RELIEF, _NEUTRAL_RELIEF = 50.0, 1000.0
_CELL_PER_HEIGHT = 2.0
_BELOW_ANY_POLDER = -10.0

Figures = TypeVar("Figures", bound=Mapping[str, Any])


class FlowFigures(TypedDict, total=False):
    """An extreme is absent where no cell has a value."""

    cells: int
    without_flow: int
    rugged: int
    in_canopy: int
    max_edge_relief: float
    dem_holes: float
    roughness_holes: float
    min_elevation: float
    max_elevation: float
    max_ruggedness: float
    min_speed_ratio: float
    max_speed_ratio: float
    max_unsettled: float
    """How far a direction that has not converged still moves."""


def extremes(values: np.ndarray) -> tuple[float, float] | None:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else None


def flow_figures(fields: Arrays) -> FlowFigures:
    cells = fields["elevation"].size
    dem, roughness = np.reshape(fields["holes"], (2, -1)).mean(axis=1) * cells
    lost = np.isnan(fields["speed_ratio"] + fields["turning"]).any(axis=(0, 1))
    figures: FlowFigures = {
        "cells": cells,
        "without_flow": int(lost.sum()),
        "rugged": int((fields["ruggedness_index"] > RUGGED_PERCENT).sum()),
        "in_canopy": int(np.sum(fields.get("in_canopy", 0) > np.float32(0.5))),
        "max_edge_relief": float(fields["edge_relief"].max()),
        "dem_holes": float(dem),
        "roughness_holes": float(roughness),
    }
    if ends := extremes(fields["elevation"]):
        figures["min_elevation"], figures["max_elevation"] = ends
    if ends := extremes(fields["ruggedness_index"]):
        figures["max_ruggedness"] = ends[1]
    if ends := extremes(fields["speed_ratio"]):
        figures["min_speed_ratio"], figures["max_speed_ratio"] = ends
    if np.any(fields.get("unsettled", 0)):
        figures["max_unsettled"] = float(fields["unsettled"].max())
    return figures


def combined(parts: Sequence[Figures]) -> Figures:
    """Of several tiles. Figures named ``max_`` and ``min_`` combine as such, and the others add."""
    total: Any = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        values = [part[key] for part in parts if key in part]
        total[key] = {"min_": min(values), "max_": max(values)}.get(key[:4], sum(values))
    return total


def unconverged(movement: float) -> str:
    return (
        "The flow has not converged in every direction: between checks, its speed ratio still "
        f"moves by up to {movement:.2g}."
    )


def _steepness_warnings(figures: FlowFigures, unit: str) -> Iterator[str]:
    remedy = 'Use the rans model (--model rans, or model = "rans" in [terrain])'
    if figures["rugged"]:
        yield (
            f"The terrain is steep: the ruggedness index is above {RUGGED_PERCENT:g} % at "
            f"{figures['rugged']:,} of {figures['cells']:,} {unit}, up to "
            f"{figures['max_ruggedness']:.1f} %. A linear model misses flow separation, and "
            f"overstates the wind in the lee and on steep crests. {remedy}, "
            "and check against a mast."
        )
    elif figures.get("max_ruggedness", 0) > 0.1:
        yield (
            f"Some slopes are steeper than 0.3 (ruggedness index up to "
            f"{figures['max_ruggedness']:.1f} %). A linear model overstates the wind in their lee. "
            f"{remedy}."
        )


def mesh_warnings(domain: Domain) -> Iterator[str]:
    step, height = domain.model.lattice.step, min(domain.heights)
    if domain.ground.flow_model == "rans" and domain.dem:
        enough = max(_CELL_PER_HEIGHT * height, domain.dem.resolution)
        if step > 1.25 * enough:
            yield (
                f"Cells of {step:g} m smooth away terrain that the wind at {height:g} m feels, so "
                f"crests come out too slow. Give cells of {enough:.3g} m or less."
            )


def flow_warnings(ground: Ground, figures: FlowFigures, unit: str = "cells") -> Iterator[str]:
    cells = figures["cells"]
    for holes, found, sea in (
        (figures["dem_holes"], ground.dem, " If they are sea, set missing_elevation to 0."),
        (figures["roughness_holes"], ground.roughness, ""),
    ):
        if holes and isinstance(found, Map):
            name, percent = Path(found.raster.name).name, float(f"{100 * holes / cells:.2g}")
            yield (
                f"{name} has holes (no data) in {percent:g} % of the area, "
                f"which were filled from the values round them.{sea}"
            )
    if lost := figures["without_flow"]:
        cause = f"more than {DEEPEST_FILL:g} m inside a hole of the DEM"
        cause = "in holes of the imported flow" if ground.flow else cause
        yield f"{lost:,} of {cells:,} {unit} lie {cause}, and have no values."
    if among := figures.get("in_canopy"):
        yield (
            f"At {among:,} of {cells:,} {unit}, the lowest height is below the treetops, where the "
            "speed is a guess."
        )
    if movement := figures.get("max_unsettled"):
        yield f"{unconverged(movement)} It may be unsteady there; try another cell size."
    if ground.flow:
        return
    if figures["max_edge_relief"] > _GENTLE_RELIEF:
        yield (
            f"The DEM ends in hilly ground within {EDGE_MARGIN / 1000:g} km, and is taken to go on "
            "as at its edge. Speeds near there may be off by 10 % or more; give a wider DEM."
        )
    if ground.flow_model == "linear":
        yield from _steepness_warnings(figures, unit)
    lowest, highest = figures.get("min_elevation", 0), figures.get("max_elevation", 0)
    if highest - lowest > _NEUTRAL_RELIEF:
        yield (
            f"The relief is {highest - lowest:,.0f} m. Above {_NEUTRAL_RELIEF:,.0f} m, the air's "
            "stability matters, and neutral flow is in doubt."
        )
    if lowest < _BELOW_ANY_POLDER:
        yield f"The DEM goes down to {lowest:.0f} m. If that is sea floor, set the sea to 0 in it."


def residual_warnings(residual_percent: float) -> Iterator[str]:
    if residual_percent > RESIDUAL_PERCENT:
        yield (
            f"No upstream climate gives the reference's table exactly: up to {residual_percent:.0f}"
            " % of it is misplaced. Mean speeds are kept; sector frequencies are less sure."
        )

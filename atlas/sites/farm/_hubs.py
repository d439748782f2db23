"""The wind at each turbine's hub, wherever it came from."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from atlas.sites.farm._layout import Layout
from atlas.wind.climate._table import ClimateTable
from atlas.wind.energy._budget import Budget

SAME_HEIGHT = 0.51
"""Metres within which a climate holds for a hub."""


@dataclass(frozen=True, eq=False)
class Hubs:
    """Arrays on (turbine), or one value for all. NaN is unknown."""

    layout: Layout
    tables: list[ClimateTable]
    """All with the same sectors, edges and blocks."""
    metres: np.ndarray
    """x and y on (2, turbine), with y to the north that the tables count from."""
    degrees: np.ndarray | None
    heights: np.ndarray
    north: Literal["true", "grid"]
    elevation: np.ndarray | float = np.nan
    air_density: np.ndarray | float = np.nan
    variability_percent: np.ndarray | float = np.nan
    budget: Budget = field(default_factory=Budget)
    flow_extras: dict[str, np.ndarray] = field(default_factory=dict)
    """Turbulence intensity and inclination, if the flow gives them."""
    notes: list[str] = field(default_factory=list)
    """What a reader of the figures must know."""

"""What the web map's page is told. The report reads it too, so that both have the same scales.

The keys are those that the scripts in web/map/ know: to them a store is a grid, and an atlas a
region. Paths count from ``products/``.
"""

from collections.abc import Hashable
from typing import NotRequired, TypedDict

from atlas.publish._climates import ComparedClimate
from atlas.publish._geometry import Box
from atlas.publish._layers import ScaleEntry


class DownloadsEntry(TypedDict, total=False):
    geotiff: dict[str, str]
    files: dict[str, str]
    csv: str | None


class HeightEntry(DownloadsEntry):
    """A height that is not published has no cells."""

    height: float
    folder: str
    origin: str
    cells: int
    scales: dict[str, ScaleEntry]
    tiles: list[int]
    """Indices among the store's."""
    windiest: NotRequired[dict[str, float]]


class OverviewEntry(TypedDict):
    box: Box
    shape: tuple[int, int]


class VariableEntry(TypedDict):
    units: str
    dims: tuple[Hashable, ...]


class TileEntry(TypedDict):
    name: str
    box: list[float]


class StoreEntry(TypedDict):
    name: str | None
    """A terrain area's; None for the atlas itself."""
    cell_size: int | None
    warnings: list[str]
    box: Box
    cell_metres: tuple[float, float]
    lone: bool
    """Whether the cells' size is unknown."""
    scattered: bool
    overview: OverviewEntry | None
    relief: Box | None
    """What ``relief.png`` in its folder covers."""
    series_year: int | None
    axes: dict[str, list[float]]
    variables: dict[str, VariableEntry]
    tiles: list[TileEntry]
    folder: str
    levels: list[HeightEntry]
    main_height: float


class EnergyEntry(TypedDict):
    turbine: str
    loss_percent: float
    turbines: list[str]
    """If several are compared."""


class PotentialEntry(TypedDict):
    """The areas and their figures are in ``potential.js``, and the picture in ``potential.png``."""

    box: Box
    scale: ScaleEntry
    figures: dict[str, int]
    """Their decimals."""
    capacity_density: float
    heights: str
    warnings: list[str]
    files: dict[str, str]


class LayerEntry(TypedDict):
    label: tuple[str, str]
    unit: str
    decimals: int


class Catalogue(TypedDict):
    """A pair of texts is in English and Japanese."""

    format: int
    version: str
    release: str
    created: str
    title: str
    ascii_title: str
    credit: str
    period: str
    utc_offset_hours: float
    caveats: list[tuple[str, str]]
    energy: EnergyEntry | None
    uncertainty: dict[str, float | None]
    climates: list[ComparedClimate]
    potential: PotentialEntry | None
    outlines: Box
    """Where coastlines and borders are in detail."""
    layers: dict[str, LayerEntry]
    files: dict[str, str]
    has_report: bool
    grids: list[StoreEntry]

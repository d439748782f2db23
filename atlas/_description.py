"""What a source was taken to be, as reports and manifests give it. It holds no credential."""

from typing import NotRequired, TypedDict

_TOLERATED_DEGREES = 2.0


class MeshDescription(TypedDict):
    kind: str
    rows: int
    columns: int
    south: float
    north: float
    west: float
    east: float
    spacing_m: list[float | None]
    crs: str


class VariableDescription(TypedDict):
    role: str
    height: float
    name: str
    units: str
    turned_to_true_north: bool


class PeriodDescription(TypedDict):
    first: str
    last: str
    steps: int
    step_seconds: int
    calendar: str


class SourceDescription(TypedDict):
    summary: str
    kind: str
    format: str
    files: int
    grid: MeshDescription
    heights: list[float]
    variables: list[VariableDescription]
    air_variables: dict[str, str]
    period: PeriodDescription
    assumptions: list[str]
    warnings: list[str]
    north_doubt_degrees: NotRequired[float]
    """By how much directions are wrong at most, if the guess of their north is."""


def north_doubt(degrees: float) -> str | None:
    """The warning and caveat, if the doubt is worth one."""
    if round(degrees, 1) <= _TOLERATED_DEGREES:
        return None
    return (
        f"Directions may be wrong by up to {degrees:.1f} degrees: the source does not say whether "
        "its wind follows its grid or true north. Settle it with [source] grid_relative."
    )

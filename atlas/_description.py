"""What a source was taken to be, as reports and manifests give it. It holds no credential."""

from typing import TypedDict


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

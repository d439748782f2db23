"""A reference for MCP, whatever it came from."""

from typing import Any, NamedTuple

from atlas.wind.measured._series import WindSeries


class Reference(NamedTuple):
    name: str
    wind: WindSeries
    stamp: str
    utc_offset: float | None
    """The zone of its own stamps."""
    columns: dict[str, Any]
    assumptions: list[str]
    warnings: list[str]

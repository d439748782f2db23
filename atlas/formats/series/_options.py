"""What users may say about a measured series."""

from collections.abc import Sequence
from dataclasses import dataclass

from atlas._paths import AnyPath

ColumnChoice = str | int
"""A column's name, or its number from 1."""

STAMP_POSITIONS = {"beginning": 0.0, "centre": 0.5, "end": 1.0}
MAX_SPEED = 75.0


@dataclass(frozen=True)
class SeriesOptions:
    """None leaves a matter to the file. ``site_climate`` describes each field."""

    time: ColumnChoice | Sequence[ColumnChoice] | None = None
    speed: ColumnChoice | None = None
    direction: ColumnChoice | None = None
    std: ColumnChoice | None = None
    date_order: str | None = None
    stamp: str | None = None
    utc_offset: float | None = None
    encoding: str | None = None
    speed_unit: str | None = None
    speed_multiplier: float = 1.0
    speed_offset: float = 0.0
    direction_multiplier: float = 1.0
    direction_offset: float = 0.0
    min_speed: float = 0.0
    max_speed: float = MAX_SPEED
    min_direction: float = 0.0
    max_direction: float = 360.0
    exclude: AnyPath | None = None
    flag_prefix: str = "--"
    """How the flags for this file begin, for messages."""
    one_sector: bool = False
    """The series may lack directions."""
    for_mcp: bool = False
    """The series needs times but no directions."""

    def flag(self, name: str) -> str:
        return self.flag_prefix + name.replace("_", "-")

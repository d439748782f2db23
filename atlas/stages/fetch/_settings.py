"""What a fetch is asked for, and what its folder remembers."""

import datetime
import math
import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.store._location import Location
from atlas.wind.geometry._grid import Bounds

FIRST_YEAR = 1940
ERA5_STEP = 0.25
_MAX_CELLS = 100_000
_STATE = "fetch.json"


def today() -> datetime.date:
    return datetime.datetime.now(datetime.UTC).date()


class FetchSettings(NamedTuple):
    box: Bounds
    years: list[int]
    folder: Location
    terrain: bool

    @classmethod
    def of(
        cls, box: Sequence[float], years: Iterable[int], output: AnyPath, terrain: bool
    ) -> "FetchSettings":
        folder, wanted = Location.of(output), sorted(set(years))
        if not folder.is_local or (folder.exists() and not os.path.isdir(folder.url)):
            raise InputError(f"{output} is no folder on this machine. Give -o one, or a new name.")
        if not wanted or not FIRST_YEAR <= wanted[0] <= today().year:
            raise InputError(f"ERA5 runs from {FIRST_YEAR} to today. Give --years within that.")
        settings = cls(_checked_box(box), wanted, folder, terrain)
        if settings.cells > _MAX_CELLS:
            raise InputError(
                f"--box holds {settings.cells:,} cells of ERA5, and the limit is {_MAX_CELLS:,}. "
                "Check its order, west south east north, or split it."
            )
        return settings

    @property
    def area(self) -> Bounds:
        """ERA5's cells round the box, and one more: the terrain step compares neighbours."""
        west, south, east, north = (edge / ERA5_STEP for edge in self.box)
        low = (math.floor(west) - 1) * ERA5_STEP, (math.floor(south) - 1) * ERA5_STEP
        high = (math.ceil(east) + 1) * ERA5_STEP, (math.ceil(north) + 1) * ERA5_STEP
        return max(low[0], -180), max(low[1], -90), min(high[0], 180), min(high[1], 90)

    @property
    def cells(self) -> int:
        west, south, east, north = self.area
        return round(((east - west) / ERA5_STEP + 1) * ((north - south) / ERA5_STEP + 1))


def _checked_box(box: Sequence[float]) -> Bounds:
    if len(box) == 4:
        west, south, east, north = map(float, box)
        west, east = (west - 360, east - 360) if 180 <= west < east <= 360 else (west, east)
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return west, south, east, north
    raise InputError(
        f"--box {' '.join(f'{edge:g}' for edge in box)} is no box. Give west, south, east and "
        "north in degrees, such as 140.5 42.5 141.5 43.2. Split one that crosses 180 degrees."
    )


class State(BaseModel):
    """The files themselves tell what has arrived. This holds what they cannot."""

    box: Bounds
    queued: dict[str, str] = {}
    """By file, the ID of its request at the Climate Data Store."""
    absent: list[str] = []
    """The tiles that do not exist."""
    job: str = ""
    """The job as it was written, which shows whether the user has edited it."""

    @classmethod
    def read(cls, settings: FetchSettings) -> "State":
        file = settings.folder / _STATE
        try:
            state = cls.model_validate_json(file.read_bytes())
        except FileNotFoundError:
            return cls(box=settings.box)
        except ValidationError:
            raise InputError(f"{file} is damaged. Delete it; no download is lost.") from None
        if state.box != settings.box:
            raise InputError(
                f"{settings.folder} holds the box {' '.join(f'{edge:g}' for edge in state.box)}. "
                "Give that --box, or another folder."
            )
        return state

    def write(self, folder: Location) -> None:
        (folder / _STATE).write_json(self.model_dump())

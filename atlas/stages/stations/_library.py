"""The measured climates that a release shows beside its own."""

import glob
import os
from pathlib import Path
from typing import NamedTuple

from atlas._errors import InputError
from atlas._inputs import admit
from atlas._paths import expand_glob
from atlas.formats._climate_file import CLIMATE_SUFFIXES, read_climate
from atlas.formats._site import Datum
from atlas.formats.text._safe import one_line
from atlas.stages.stations._settings import StationSettings
from atlas.store._location import Location
from atlas.store._manifest import MeasuredClimate
from atlas.wind.geometry._locate import wrapped

MAX_CLIMATES = 5000


class Library(NamedTuple):
    climates: dict[str, MeasuredClimate]
    """By the path of their file."""

    def store_in(self, release: Location) -> list[MeasuredClimate]:
        """The files go with the release, so that it can be published without them."""
        for path, climate in self.climates.items():
            admit(path, content := Path(path).read_bytes())
            (release / climate["file"]).write_bytes(content)
        return list(self.climates.values())


def _files(pattern: str) -> list[str]:
    if os.path.isdir(pattern):
        every = glob.glob(os.path.join(glob.escape(pattern), "*"))
        found = [path for path in every if path.lower().endswith(CLIMATE_SUFFIXES)]
    else:
        found = expand_glob(pattern)
    if not found:
        raise InputError(f"[stations] climates: {pattern} holds or matches no .tab, .mwt or .omwc.")
    return sorted(found)


def _climate(path: str, number: int, datum: Datum) -> MeasuredClimate:
    table, site = read_climate(path, datum=datum)
    if not (site.is_placed and site.height > 0):
        raise InputError(
            f"{path} gives no latitude and longitude in degrees, or no height, so it has no place "
            "on the map. Correct its header, or leave it out of [stations] climates."
        )
    return {
        "name": one_line(Path(path).stem),
        "description": one_line(site.description)[:200],
        "file": f"climates/{number}{Path(path).suffix.lower()}",
        "lat": site.latitude,
        "lon": wrapped(site.longitude),
        "height": site.height,
        "mean_speed": table.mean_speed,
        "sector_frequency": (100 * table.sector_frequency).round(3).tolist(),
    }


def read_library(settings: StationSettings) -> Library:
    paths = list(dict.fromkeys(path for pattern in settings.climates for path in _files(pattern)))
    if len(paths) > MAX_CLIMATES:
        raise InputError(
            f"[stations] climates names {len(paths):,} files, and the limit is {MAX_CLIMATES:,}. "
            "Keep the region's own."
        )
    datum = settings.datum or "tokyo"
    return Library({path: _climate(path, n, datum) for n, path in enumerate(paths, 1)})

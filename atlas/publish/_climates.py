"""A release's measured climates, each beside the release's own wind at its place and height."""

from pathlib import PurePosixPath
from typing import TypedDict

import numpy as np

from atlas.formats.text._safe import safe_file_name
from atlas.publish._finest import Cell, cells_at
from atlas.publish._stores import MappedStore
from atlas.store._location import Location
from atlas.store._manifest import MeasuredClimate
from atlas.store._output import Release


class Modelled(TypedDict):
    area: str | None
    """None for the atlas itself."""
    height: float
    """The measured one, if a grid's heights reach it; else the nearest that there is."""
    mean_speed: float
    sector_frequency: list[float]


class ComparedClimate(MeasuredClimate):
    download: str
    """The file among the products."""
    modelled: Modelled | None


def _modelled(cell: Cell, height: float) -> Modelled:
    """Linear in log height, as the atlas is between its own levels."""
    values = np.column_stack([cell.at_levels(name) for name in ("mean_speed", "sector_frequency")])
    known = np.isfinite(values).all(axis=1)
    levels = np.array(cell.store.heights)[known]
    mean, *shares = (np.interp(np.log(height), np.log(levels), one[known]) for one in values.T)
    return {
        "area": cell.store.area,
        "height": float(np.clip(height, levels[0], levels[-1])),
        "mean_speed": round(float(mean), 4),
        "sector_frequency": np.round(shares, 3).tolist(),
    }


def compared_climates(release: Release, stores: list[MappedStore]) -> list[ComparedClimate]:
    """The finest grid serves, of those that come nearest to the height."""
    compared: list[ComparedClimate] = []
    for climate in release.manifest.get("climates", []):
        cells = cells_at(stores, climate["lat"], climate["lon"])
        found = [_modelled(cell, climate["height"]) for cell in cells]
        gaps = [abs(one["height"] - climate["height"]) for one in found]
        file = PurePosixPath(climate["file"])
        name = file.with_stem(f"{file.stem}_{safe_file_name(climate['name'])}")
        best = found[gaps.index(min(gaps))] if found else None
        compared.append({**climate, "download": str(name), "modelled": best})
    return compared


def copy_climates(climates: list[ComparedClimate], release: Location, products: Location) -> None:
    for climate in climates:
        (products / climate["download"]).write_bytes((release / climate["file"]).read_bytes())

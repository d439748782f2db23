"""Write atlas.zarr from the tallies, keeping the tiles that an earlier attempt finished."""

import numpy as np

from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas.stages.statistics._plan import StatisticsPlan
from atlas.stages.statistics._ranges import ranges_of
from atlas.stages.statistics._reference import annual_means
from atlas.stages.statistics._task import Recipe, StatisticsTask, TileSummary, compute_statistics
from atlas.store._location import Location
from atlas.store._manifest import HeightSummary
from atlas.store._receipts import kept_receipts, receipt_file, require_written
from atlas.store._results import ResultStore, create_store
from atlas.store._variables import (
    CALIBRATION_VARIABLES,
    CLIMATE_VARIABLES,
    ENERGY_VARIABLES,
    HEIGHT_ORIGINS,
    LONG_TERM_VARIABLES,
    MONTHLY_ENERGY_VARIABLES,
    PERIOD_VARIABLES,
    SECTOR_AEP_VARIABLES,
    TURBINE_VARIABLES,
)
from atlas.store._zarr import Attrs, Coordinate
from atlas.wind.climate._profile import Level
from atlas.wind.climate._sectors import CLASS_EDGES, SPEED_EDGES, sector_centres
from atlas.wind.energy._budget import Budget
from atlas.wind.geometry._locate import corners
from atlas.wind.measured._calibration import Calibration


def describe_store(plan: StatisticsPlan, store: Location, attrs: Attrs, calibrated: bool) -> None:
    """Write the metadata that makes the chunks a Zarr store."""
    tallies = plan.tallies
    axes = {
        "height": np.array(tallies.heights, float),
        "year": np.array(plan.years, np.int32),
        "month": np.arange(1, 13, dtype=np.int32),
        "hour": np.arange(24, dtype=np.int32),
        "sector": sector_centres(tallies.spec.sectors),
        "speed_bin": SPEED_EDGES[:-1],
        "speed_class": np.array(CLASS_EDGES),
        **(plan.energy.axes if plan.energy else {}),
    }
    origin = Coordinate(
        ("height",),
        np.array([HEIGHT_ORIGINS.index(level.origin) for level in tallies.spec.levels], np.int8),
        {
            "long_name": "how the wind at this height was obtained",
            "flag_values": list(range(len(HEIGHT_ORIGINS))),
            "flag_meanings": " ".join(HEIGHT_ORIGINS),
        },
    )
    variables = dict(CLIMATE_VARIABLES)
    variables |= ENERGY_VARIABLES | SECTOR_AEP_VARIABLES if plan.energy else {}
    variables |= TURBINE_VARIABLES if plan.energy and plan.energy.others else {}
    variables |= LONG_TERM_VARIABLES if plan.reference else {}
    variables |= CALIBRATION_VARIABLES if calibrated else {}
    if tallies.has_months:
        variables |= PERIOD_VARIABLES | (MONTHLY_ENERGY_VARIABLES if plan.energy else {})
    labels = {"height_origin": origin}
    if (ground := tallies.orography) is not None:
        ground_attrs = {"standard_name": "surface_altitude", "units": "m"}
        labels["orography"] = Coordinate(("y", "x"), ground, ground_attrs)
    create_store(store, tallies.mesh, axes, variables, attrs, plan.chunk_shape, labels)


def _height_summary(level: Level, parts: list[TileSummary]) -> HeightSummary:
    return {
        "height": level.height,
        "origin": level.origin,
        "cells_by_year": np.sum([part["cells_by_year"] for part in parts], axis=0).tolist(),
        "partial_by_year": np.sum([part["partial_by_year"] for part in parts], axis=0).tolist(),
        "without_density": sum(part["without_density"] for part in parts),
        "implausible": sum(part["implausible"] for part in parts),
        **ranges_of([part["values"] for part in parts]),
    }


def run_statistics(
    plan: StatisticsPlan,
    budget: Budget,
    calibration: Calibration | None,
    store: Location,
    work: Location,
    runner: Runner,
) -> list[HeightSummary]:
    """Write every tile's chunks, with receipts in ``work``. Gives a summary of each height."""
    tallies, levels, years = plan.tallies, plan.tallies.spec.levels, plan.tallies.choice().used
    recipe = Recipe(levels, years, plan.years, tallies.climate, budget, plan.density, plan.energy)
    receipts = kept_receipts(plan.tiles, work, store)
    window = tallies.region.window
    in_source = {tile: tile.moved(window.y0, window.x0) for tile in plan.tiles}
    tallies.store.keep_sums_of(in_source.values())
    remaining = [tile for tile in plan.tiles if tile not in receipts]
    means = annual_means(plan.reference, runner) if plan.reference and remaining else None

    def reference_at(lat: np.ndarray, lon: np.ndarray) -> np.ndarray | None:
        if plan.reference is None or means is None:
            return None
        return corners(plan.reference.tallies.mesh, lat, lon).interpolate(means)

    def make(tile: Tile) -> StatisticsTask:
        places = tallies.mesh.lat[tile.slices].ravel(), tallies.mesh.lon[tile.slices].ravel()
        return StatisticsTask(
            ResultStore(store, plan.chunk_shape),
            tile,
            receipt_file(work, tile),
            tallies.window(in_source[tile], years),
            tallies.region.inside[tile.slices],
            recipe,
            reference_at(*places),
            calibration.factor(*places) if calibration else None,
        )

    for task, receipt in runner.run("Statistics", compute_statistics, LazyItems(make, remaining)):
        receipts[task.tile] = receipt
    require_written(receipts.values(), store)
    return [
        _height_summary(level, [receipts[tile]["heights"][index] for tile in plan.tiles])
        for index, level in enumerate(levels)
    ]

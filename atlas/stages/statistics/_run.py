"""Write atlas.zarr from the tallies, keeping the tiles that an earlier attempt finished."""

from typing import Any

import numpy as np

from atlas._mesh import Tile
from atlas._tasks import LazyItems, Runner
from atlas.build._plan import Plan, orography
from atlas.stages.statistics._task import Model, StatisticsTask, compute_statistics
from atlas.store._location import Location
from atlas.store._receipts import kept_receipts, receipt_file, require_written
from atlas.store._results import Coordinate, ResultStore, create_store
from atlas.store._variables import (
    CLIMATE_VARIABLES,
    ENERGY_VARIABLES,
    EXCEEDANCE_LEVELS,
    HEIGHT_ORIGINS,
    HORIZON_YEARS,
    LONG_TERM_VARIABLES,
)
from atlas.wind.climate._sectors import CLASS_EDGES, SPEED_EDGES, sector_centres


def describe_store(plan: Plan, model: Model, store: Location, attrs: dict[str, Any]) -> None:
    """Write the metadata that makes the chunks a Zarr store."""
    axes = {
        "height": [float(level.height) for level in model.levels],
        "year": np.array(model.axis_years, np.int32),
        "month": np.arange(1, 13, dtype=np.int32),
        "hour": np.arange(24, dtype=np.int32),
        "sector": sector_centres(model.climate.sectors),
        "speed_bin": SPEED_EDGES[:-1],
        "speed_class": CLASS_EDGES,
        "horizon": np.array(HORIZON_YEARS, np.int32),
        "exceedance": np.array(EXCEEDANCE_LEVELS, np.int32),
    }
    origin = Coordinate(
        ("height",),
        np.array([HEIGHT_ORIGINS.index(level.origin) for level in model.levels], np.int8),
        {
            "long_name": "how the wind at this height was obtained",
            "flag_values": list(range(len(HEIGHT_ORIGINS))),
            "flag_meanings": " ".join(HEIGHT_ORIGINS),
        },
    )
    variables = dict(CLIMATE_VARIABLES)
    variables |= ENERGY_VARIABLES if model.energy else {}
    variables |= LONG_TERM_VARIABLES if plan.reference else {}
    labels = {"height_origin": origin}
    if (ground := orography(plan.tallies)) is not None:
        ground_attrs = {"standard_name": "surface_altitude", "units": "m"}
        labels["orography"] = Coordinate(("y", "x"), ground, ground_attrs)
    create_store(store, plan.mesh, axes, variables, attrs, plan.chunk_shape, labels)


def _height_summary(parts: list[dict[str, Any]]) -> dict[str, Any]:
    summary = {
        key: np.sum([part[key] for part in parts], axis=0).tolist()
        for key in parts[0]
        if key != "values"
    }
    for name in dict.fromkeys(name for part in parts for name in part["values"]):
        count, total, low, high = np.array(
            [p["values"][name] for p in parts if name in p["values"]]
        ).T
        summary[name] = {
            "cells": int(count.sum()),
            "mean": float(total.sum() / count.sum()),
            "min": float(low.min()),
            "max": float(high.max()),
        }
    return summary


def write_statistics(
    plan: Plan, model: Model, store: Location, receipts_folder: Location, runner: Runner
) -> list[dict[str, Any]]:
    """Write every tile's chunks. Gives a summary of each height."""
    cube, region = ResultStore(store, plan.chunk_shape), plan.tallies.region
    receipts = kept_receipts(plan.result_tiles, receipts_folder, store)
    remaining = [tile for tile in plan.result_tiles if tile not in receipts]
    reference = plan.reference.annual_means(runner) if plan.reference and remaining else None

    def make(tile: Tile) -> StatisticsTask:
        area = tile.moved(region.window.y0, region.window.x0)
        return StatisticsTask(
            cube,
            tile,
            receipt_file(receipts_folder, tile),
            plan.tallies.window(area, model.years),
            region.within(area),
            model,
            reference.at(plan.mesh.crop(tile)) if reference else None,
        )

    for task, receipt in runner.run("Statistics", compute_statistics, LazyItems(make, remaining)):
        receipts[task.tile] = receipt
    require_written(receipts.values(), store)
    by_height = zip(*(receipts[tile]["heights"] for tile in plan.result_tiles), strict=True)
    return [
        {"height": level.height, "origin": level.origin, **_height_summary(list(parts))}
        for level, parts in zip(model.levels, by_height, strict=True)
    ]

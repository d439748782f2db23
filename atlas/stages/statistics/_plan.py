"""The tiles of atlas.zarr, and the mesh and tallies behind them."""

from typing import NamedTuple

import xxhash

from atlas._mesh import Tile, regular_tiles
from atlas.stages.statistics._energy import EnergyModel
from atlas.stages.tally._plan import TallyPlan
from atlas.stages.tally._reference import Reference

_MAX_CHUNK_CELLS, _CHUNK_SIDE = 4096, 32


class StatisticsPlan(NamedTuple):
    tallies: TallyPlan
    reference: Reference | None
    density: float | None
    """In kg/m3, or None to take each cell's from the source."""
    energy: EnergyModel | None
    tiles: list[Tile]
    chunk_shape: tuple[int, int]

    @property
    def tally_plans(self) -> list[TallyPlan]:
        return [self.tallies, *([self.reference.tallies] if self.reference else [])]

    @property
    def years(self) -> list[int]:
        """The atlas's: the source's, or with a reference, the reference's."""
        return self.tally_plans[-1].choice().numbers

    @property
    def fingerprint(self) -> list[object]:
        tallies, region = self.tallies, self.tallies.region
        return [
            [plan.key for plan in self.tally_plans],
            [region.window, xxhash.xxh3_64_hexdigest(region.inside.tobytes())],
            [tallies.mesh.kind, tallies.mesh.crs],
            tallies.time["step_seconds"],
            # It changes no value, but a caveat.
            *filter(None, [tallies.description.get("north_doubt_degrees")]),
        ]


def result_shapes(
    tile_shape: tuple[int, int], atlas_shape: tuple[int, int]
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The shape of a task, near that of a tally, and of the chunks that it writes."""
    rows, columns = map(min, tile_shape, atlas_shape)
    if rows * columns <= _MAX_CHUNK_CELLS:
        return (rows, columns), (rows, columns)
    chunk_rows = min(rows, _CHUNK_SIDE)
    chunk_columns = min(columns, _CHUNK_SIDE**2 // chunk_rows)
    task = round(rows / chunk_rows) * chunk_rows, round(columns / chunk_columns) * chunk_columns
    return task, (chunk_rows, chunk_columns)


def plan_statistics(
    density: float | None,
    energy: EnergyModel | None,
    tallies: TallyPlan,
    reference: Reference | None,
) -> StatisticsPlan:
    rows, columns = tallies.tiling.shape
    # Long chunks make small tiles, and results in such small files would be slow to publish.
    times = (
        1 if tallies.settings["tile_size"] else max(1, round(_CHUNK_SIDE / (rows * columns) ** 0.5))
    )
    task_shape, chunk_shape = result_shapes((rows * times, columns * times), tallies.mesh.shape)
    every = regular_tiles(tallies.mesh.shape, task_shape)
    tiles = [tile for tile in every if tallies.region.inside[tile.slices].any()]
    return StatisticsPlan(tallies, reference, density, energy, tiles, chunk_shape)

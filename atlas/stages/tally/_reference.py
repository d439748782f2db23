"""The long, coarse reference that corrects a short source to the long term."""

import math
from typing import Any, NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas._tasks import LazyItems, Runner
from atlas._words import counted, year_ranges
from atlas.job._job import Job, ReferenceSettings
from atlas.sources._model import Source
from atlas.stages.tally._plan import TallySet
from atlas.stages.tally._region import Region
from atlas.stages.tally._task import TallySpec
from atlas.stages.tally._years import samples_to_count
from atlas.store._location import Location
from atlas.store._tallies import TallyWindow, height_layer
from atlas.wind.climate._annual import ratio
from atlas.wind.climate._profile import Level
from atlas.wind.geometry._locate import corners


class AnnualMeans(NamedTuple):
    mesh: Mesh
    values: np.ndarray
    """On (height, year, y, x) of the reference's own mesh."""

    def at(self, mesh: Mesh) -> np.ndarray:
        """Interpolated to another mesh's cells, on (height, year, cell)."""
        return corners(self.mesh, mesh.lat.ravel(), mesh.lon.ravel()).interpolate(self.values)


def _tile_means(item: tuple[TallyWindow, list[float], dict[int, int]]) -> np.ndarray:
    tallies, heights, needed = item
    means = np.empty((len(heights), len(needed), tallies.area.cells))
    for (h, y), _ in np.ndenumerate(means[..., 0]):
        year = list(needed)[y]
        tally = tallies.read(year, height_layer(heights[h]))
        valid = tally["month_count"].sum(axis=-1)
        means[h, y] = ratio(tally["month_sum"].sum(axis=-1), valid * (valid >= needed[year]))
    return means.reshape(*means.shape[:2], *tallies.area.shape)


class Reference(NamedTuple):
    tallies: TallySet
    heights: list[float]
    """The reference's level that serves each height of the atlas."""
    mesh: Mesh

    def check_covers(self, own: TallySet) -> None:
        """The source's years are compared with the same years of the reference."""
        choice = self.tallies.choice()
        lacking = {year.year for year in own.choice().used} - {year.year for year in choice.used}
        if lacking:
            raise InputError(
                f"The reference {self.tallies.name} has no complete {year_ranges(lacking)}, which "
                f"the source has; its years are {year_ranges(year.year for year in choice.used)}. "
                "Extend the reference or its period, or leave those years out with [period]."
            )

    def describe(self) -> dict[str, Any]:
        choice = self.tallies.choice()
        return {
            "source": self.tallies.source.describe(),
            "heights": self.heights,
            "years": [year.year for year in choice.used],
            "years_left_out": {str(year): reason for year, reason in choice.left_out.items()},
        }

    def annual_means(self, runner: Runner) -> AnnualMeans:
        tallies, years = self.tallies, self.tallies.choice().used
        needed = {year.year: samples_to_count(year, tallies.climate) for year in years}
        window = tallies.region.window
        values = np.full((len(self.heights), len(years), *window.shape), np.nan)

        def make(tile: Tile) -> tuple[TallyWindow, list[float], dict[int, int]]:
            return tallies.window(tile, years), self.heights, needed

        for item, means in runner.run(
            "Reference means", _tile_means, LazyItems(make, tallies.tiles)
        ):
            values[..., *item[0].area.relative_to(window).slices] = means
        return AnnualMeans(self.mesh, values)


def plan_reference(
    job: Job,
    settings: ReferenceSettings,
    source: Source,
    name: str,
    own: TallySet,
    folder: Location,
) -> Reference:
    """Only the cells round the atlas, at the levels nearest to its heights, are read."""
    if job.climate.allow_partial_years:
        raise InputError(
            "[reference] cannot be used with partial years: a season would be compared with a "
            "whole year. Leave out --allow-partial-years, or lower [climate] min_coverage_percent."
        )
    fine, inside = own.source.mesh.crop(own.region.window), own.region.inside
    lat, lon = fine.lat[inside], fine.lon[inside]
    around = corners(source.mesh, lat, lon)
    if (outside := np.flatnonzero(np.isnan(around.weights[:, 0]))).size:
        raise InputError(
            f"The reference {name} does not reach {counted(len(outside), 'cell')} of the atlas, "
            f"the first at {lat[outside[0]]:.4f} N, {lon[outside[0]]:.4f} E. "
            "Give a wider reference, or narrow [region]."
        )
    needed = np.zeros(source.mesh.shape, bool)
    needed[around.rows, around.columns] = True
    # A rim keeps the cut-out mesh's outer cells as wide as they are in the whole one.
    needed[np.maximum(around.rows - 1, 0), np.maximum(around.columns - 1, 0)] = True
    region = Region.of(needed)
    heights = [
        min(source.heights, key=lambda height: abs(math.log(height / level.height)))
        for level in own.spec.levels
    ]
    levels = tuple(Level(height, height, height) for height in sorted(set(heights)))
    # Only annual means are wanted, so the atlas's own sectors and cut-out must not invalidate them.
    spec = TallySpec(levels, 16, 25.0, air=False)
    tallies = TallySet(
        name, source, spec, region, settings.period, job.climate, None, folder, "reference"
    )
    reference = Reference(tallies, heights, source.mesh.crop(region.window))
    reference.check_covers(own)
    return reference

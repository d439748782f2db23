"""The long, coarse reference that corrects a short source to the long term."""

import math
from typing import NamedTuple

import numpy as np

from atlas._errors import InputError
from atlas._words import counted, year_ranges
from atlas.stages.tally._plan import TallyPlan, open_named
from atlas.stages.tally._region import Region
from atlas.stages.tally._settings import ReferenceSettings
from atlas.stages.tally._task import TallySpec
from atlas.store._manifest import ReferenceSummary
from atlas.store._output import Output
from atlas.wind.climate._profile import Level
from atlas.wind.geometry._locate import corners


class Reference(NamedTuple):
    tallies: TallyPlan
    heights: list[float]
    """The reference's level that serves each height of the atlas."""

    def check_covers(self, own: TallyPlan) -> None:
        """The source's years are compared with the same years of the reference."""
        years = self.tallies.choice().numbers
        if lacking := set(own.choice().numbers) - set(years):
            raise InputError(
                f"The reference {self.tallies.name} has no complete {year_ranges(lacking)}, which "
                f"the source has; its years are {year_ranges(years)}. "
                "Extend the reference or its period, or leave those years out with [period]."
            )

    def describe(self) -> ReferenceSummary:
        choice = self.tallies.choice()
        return {
            "source": self.tallies.description,
            "heights": self.heights,
            "years": choice.numbers,
            "years_left_out": choice.reasons,
        }


def plan_reference(settings: ReferenceSettings, own: TallyPlan, output: Output) -> Reference:
    """Only the cells round the atlas, at the levels nearest to its heights, are read."""
    mesh, inside = own.mesh, own.region.inside
    middle = float(mesh.lon[mesh.shape[0] // 2, mesh.shape[1] // 2])
    name, source = open_named(settings, middle, output)
    if own.climate.allow_partial_years:
        raise InputError(
            "[reference] cannot be used with partial years: a season would be compared with a "
            "whole year. Leave out --allow-partial-years, or lower [climate] min_coverage_percent."
        )
    lat, lon = mesh.lat[inside], mesh.lon[inside]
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
    heights = [
        min(source.heights, key=lambda height: abs(math.log(height / wanted)))
        for wanted in own.heights
    ]
    levels = tuple(Level(height, height, height) for height in sorted(set(heights)))
    # Only annual means are wanted, so the atlas's own sectors and cut-out must not invalidate them.
    spec, region = TallySpec(levels, 16, 25.0, air=False), Region.of(needed)
    tallies = TallyPlan(
        name, source, spec, region, settings.period, own.climate, output, role="reference"
    )
    reference = Reference(tallies, heights)
    reference.check_covers(own)
    return reference

"""An earlier version's tallies, standing in for hours that are gone."""

from collections.abc import Callable, Collection

import numpy as np

from atlas._mesh import Tile
from atlas.stages.tally._plan import TALLY_METHOD, TallyPlan, YearWork
from atlas.stages.tally._region import Region
from atlas.stages.tally._settings import ClimateSettings, PeriodSettings
from atlas.stages.tally._task import TallySpec
from atlas.stages.tally._tiling import Tiling
from atlas.stages.tally._years import YearChoice
from atlas.store._manifest import JobRecord
from atlas.store._open import ATLAS_STORE, mesh_of, open_store
from atlas.store._output import Output, Release
from atlas.store._tallies import TallyStore
from atlas.wind.climate._calendar import Year, month_edges
from atlas.wind.climate._profile import Level

_TALLIED_TABLES = ("region", "period", "climate")

_COMPARED = ("path", "annual_means", "changes", "min_mean_speed")


class KeptTallies(TallyPlan):
    """Those of a release, which tells all that its source did. There is no ``source``."""

    def __init__(
        self, release: Release, period: PeriodSettings, climate: ClimateSettings, output: Output
    ) -> None:
        manifest, atlas = release.manifest, open_store(release.location / ATLAS_STORE, chunks=None)
        assert manifest["source"] and manifest["time"]
        self.name, self.period, self.climate = f"Release {release.id}", period, climate
        self.description, self.time = manifest["source"], manifest["time"]
        self.validation = manifest["validation"]
        """The stations cannot be compared anew."""
        self.key, self.settings = manifest["tallies"][0]["key"], manifest["tallies"][0]["settings"]
        levels = tuple(Level(*level) for level in self.settings["heights"])
        air = self.settings["air.from_source"]
        self.spec = TallySpec(levels, climate.sectors, climate.cut_out_speed, air)
        inside = np.isfinite(atlas["annual_coverage_percent"][0].values).any(axis=0)
        self.region, self.mesh = Region(Tile(*manifest["window"]), inside), mesh_of(atlas)
        self.orography = atlas["orography"].values if "orography" in atlas.coords else None
        self.store = TallyStore(output.tallies / self.key)
        self.tiling = Tiling(*self.store.tiling() or [self.mesh.shape])
        self.tiles = self.region.clip(self.tiling.covering(self.region.window))
        self.years = [Year(year, 0, 0, self._steps(year)) for year in manifest["years"]["used"]]
        self._left_out = {int(year): why for year, why in manifest["years"]["left_out"].items()}
        records = {year.year: self.store.record(year.year) for year in self.years}
        stamps = manifest["tallies"][0]["stamps"]
        self.records = {y: r for y, r in records.items() if r and r["stamp"] == stamps[str(y)]}

    def _steps(self, year: int) -> int:
        return int(np.ptp(month_edges(year, self.time["calendar"]))) // self.time["step_seconds"]

    @property
    def is_whole(self) -> bool:
        names = {tile.name for tile in self.tiles}
        stored = (self.store.stored_tiles(y) & r["tiles"].keys() for y, r in self.records.items())
        return len(self.records) == len(self.years) and all(names <= tiles for tiles in stored)

    def choice(self) -> YearChoice:
        return YearChoice(self.years, self._left_out)

    def probes(self) -> list[Callable[[], None]]:
        return []

    def outstanding(self, reread: Collection[int] = ()) -> dict[int, YearWork]:
        return {}


def kept_tallies(
    output: Output, job: JobRecord, period: PeriodSettings, climate: ClimateSettings
) -> KeptTallies | None:
    """The current release's, if only their age keeps them from serving the job."""
    if not ((release := output.latest()) and release.has_atlas and "source" in job):
        return None
    before, settings = release.manifest["job"], release.manifest["tallies"][0]["settings"]
    is_alike = all(job.get(table) == before[table] for table in _TALLIED_TABLES)
    # A release records the cube that it read in place of the raw files.
    is_alike &= (
        job["source"] == before["source"] or [job["source"].get("cube")] == before["source"]["path"]
    )
    is_alike &= job["air"]["from_source"] == settings["air.from_source"]
    now, then = (one.get("stations", {}) for one in (job, before))
    is_alike &= not now.get("calibrate") and all(now.get(key) == then.get(key) for key in _COMPARED)
    if not is_alike or settings["method"] == TALLY_METHOD:
        return None
    kept = KeptTallies(release, period, climate, output)
    return kept if kept.is_whole else None

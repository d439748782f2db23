"""Keep a source's tallies up to date: find the years that need work, and do that work."""

import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xxhash

from atlas._errors import AtlasError, InputError
from atlas._mesh import Mesh, Tile
from atlas._tasks import LazyItems, Runner
from atlas.job._job import ClimateSettings, PeriodSettings
from atlas.sources._model import Source
from atlas.stages.tally._region import Region
from atlas.stages.tally._task import TallySpec, TallyTask, YearInput, tally_tile
from atlas.stages.tally._tiling import TileGrid, tile_grid
from atlas.stages.tally._years import YearChoice, choose_years
from atlas.store._format import digest_of
from atlas.store._location import Location
from atlas.store._tallies import TallyStore, TallyWindow
from atlas.wind.climate._calendar import Year, months_and_hours, split_years

# Raise this when the kernel's results change, so that stored years are tallied again.
TALLY_METHOD = 1


class YearWork(NamedTuple):
    reason: str
    source: YearInput
    stamp: str
    missing_tiles: int


@dataclass
class TallyReport:
    tallied: dict[int, str] = field(default_factory=dict)
    """Years that were read, with the reason."""
    checked: set[int] = field(default_factory=set)
    """Years whose files had been touched, and whose values had not changed."""
    tiles: int = 0
    samples: int = 0
    seconds: float = 0.0


def mesh_digest(mesh: Mesh) -> str:
    hasher = xxhash.xxh3_64(str(mesh.shape).encode())
    for degrees in (mesh.lat, mesh.lon):
        hasher.update(np.rint(degrees * 1e6).astype(np.int32).tobytes())
    return hasher.hexdigest()


def _stamp(source: YearInput) -> str:
    stamps = {name: span.stamp for name, span in source.named_spans().items()}
    return digest_of([source.calendar_digest, stamps])


class TallySet:
    """The tallies of one source over one region. Only ``update`` and ``reopen`` write."""

    def __init__(
        self,
        name: str,
        source: Source,
        spec: TallySpec,
        region: Region,
        period: PeriodSettings,
        climate: ClimateSettings,
        tile_size: int | None,
        tallies: Location,
        role: str = "source",
    ) -> None:
        self.name, self.source, self.spec, self.region = name, source, spec, region
        self.period, self.climate, self.role = period, climate, role
        axis = source.time
        self.settings: dict[str, Any] = {
            "role": role,
            "method": TALLY_METHOD,
            "mesh": mesh_digest(source.mesh),
            "heights": [list(map(float, level)) for level in spec.levels],
            "sectors": spec.sectors,
            "cut_out_speed": spec.cut_out_speed,
            "utc_offset_hours": climate.utc_offset_hours,
            "air.from_source": spec.air,
            "tile_size": tile_size,
        }
        self.key = digest_of(self.settings)[:12]
        self.store = TallyStore(tallies / self.key)
        # The grid stays as first chosen, even if later files are chunked in another way.
        if stored := self.store.settings():
            self.grid = TileGrid(*map(tuple, stored["grid"]))
        else:
            self.grid = TileGrid((tile_size,) * 2) if tile_size else tile_grid(source.chunk_edges)
        self.tiles = region.clip(self.grid.covering(region.window))
        self._tile_names = {tile.name for tile in self.tiles}
        self.years = split_years(
            axis.seconds, axis.step_seconds, axis.calendar, climate.utc_offset_hours
        )
        self._records: dict[int, dict[str, Any]] = {}
        self.report = TallyReport()

    def choice(self) -> YearChoice:
        most_valid = {
            year: max(entry["most_valid"] for entry in self._entries(year))
            for year in self._records
        }
        try:
            return choose_years(self.years, most_valid, self.period, self.climate, self.name)
        except InputError as error:  # Missing chunks may be the cause.
            raise InputError(" ".join([str(error), *self.notes()[:1]])) from None

    def _entries(self, year: int) -> list[dict[str, Any]]:
        return [self._records[year]["tiles"][tile.name] for tile in self.tiles]

    def _input(self, year: Year) -> YearInput:
        source, axis = self.source, self.source.time
        seconds = axis.seconds[year.start : year.stop]
        return YearInput(
            source.reader(year.start, year.stop),
            year.start,
            *months_and_hours(seconds, year.year, axis.calendar, self.climate.utc_offset_hours),
            source.spans(year.start, year.stop),
            source.spans(year.start, year.stop, air=True) if self.spec.air else [],
        )

    def _examine(self, year: Year, forced: bool) -> YearWork | None:
        source = self._input(year)
        stamp, record = _stamp(source), self.store.record(year.year)
        missing = len(self._tile_names - self.store.stored_tiles(year.year))
        if forced:
            return YearWork("asked for", source, stamp, len(self.tiles))
        if record and record["stamp"] != stamp:
            return YearWork("changed", source, stamp, missing)
        if not record or missing or not self._tile_names <= record["tiles"].keys():
            in_part = "tiles added" if record else "unfinished"
            reason = "new" if missing == len(self.tiles) else in_part
            return YearWork(reason, source, stamp, missing)
        self._records[year.year] = record
        return None

    def outstanding(self, reread: Collection[int] = ()) -> dict[int, YearWork]:
        """The years that need tasks, found without reading hourly data."""
        work: dict[int, YearWork | None] = {}
        # A stored year may prove to have too few valid samples, which lets an earlier one in.
        while unknown := [y for y in self.choice().used if y.year not in work | self._records]:
            work |= {year.year: self._examine(year, year.year in reread) for year in unknown}
        return {year: job for year, job in sorted(work.items()) if job}

    def tasks(self, work: dict[int, YearWork]) -> LazyItems[TallyTask]:
        def make(key: tuple[Tile, int]) -> TallyTask:
            tile, year = key
            return TallyTask(self.store.file(year, tile), year, tile, self.spec, work[year].source)

        # A tile's years go in turn, because a chunk may hold the end of one and the next's start.
        return LazyItems(make, [(tile, year) for tile in self.tiles for year in work])

    def update(self, runner: Runner, reread: Collection[int] = ()) -> None:
        while work := self.outstanding(reread):
            self._run(work, runner)

    def _run(self, work: dict[int, YearWork], runner: Runner) -> None:
        self.store.save_settings({"settings": self.settings, "grid": self.grid})
        for number, job in work.items():
            (self.store.discard if job.reason == "asked for" else self.store.reopen)(number)

        entries: dict[int, dict[str, Any]] = {year: {} for year in work}
        samples: Counter[int] = Counter()
        started = time.perf_counter()
        label = "Tallies" if self.role == "source" else "Reference tallies"
        for task, result in runner.run(label, tally_tile, self.tasks(work)):
            entries[task.year][task.tile.name] = result.entry
            samples[task.year] += result.samples
            self.report.tiles += result.samples > 0
        self.report.seconds += time.perf_counter() - started
        self.report.samples += samples.total()
        for year in (year for year in self.years if year.year in work):
            self._finish(year, work[year.year], entries[year.year])
            if samples[year.year]:
                self.report.tallied[year.year] = work[year.year].reason
            elif work[year.year].reason == "changed":
                self.report.checked.add(year.year)

    def _finish(self, year: Year, work: YearWork, entries: dict[str, Any]) -> None:
        if _stamp(self._input(year)) != work.stamp:
            raise AtlasError(
                f"{self.name}: the data of {year.year} changed while it was being read. "
                "Run the build again when the delivery is complete: finished work is kept."
            )
        self._records[year.year] = {"stamp": work.stamp, "tiles": dict(sorted(entries.items()))}
        self.store.drop_strays(year.year, self._tile_names)
        self.store.save_record(year.year, self._records[year.year])

    def reopen(self) -> None:
        """Have the next ``update`` check every stored tile."""
        for year in self._records:
            self.store.reopen(year)
        self._records = {}

    def year_digests(self) -> dict[str, str]:
        """A fingerprint of each used year's content."""
        return {
            str(year.year): digest_of([entry["digest"] for entry in self._entries(year.year)])
            for year in self.choice().used
        }

    def stamps(self) -> dict[str, str]:
        return {str(year): record["stamp"] for year, record in sorted(self._records.items())}

    def notes(self) -> list[str]:
        entries = (entry for year in self._records for entry in self._entries(year))
        return sorted({note for entry in entries for note in entry["notes"]})

    def window(self, area: Tile, years: list[Year]) -> TallyWindow:
        tiles = self.region.clip(self.grid.covering(area))
        digests = {
            year.year: [self._records[year.year]["tiles"][tile.name]["digest"] for tile in tiles]
            for year in years
        }
        return TallyWindow(self.store, area, tiles, digests)

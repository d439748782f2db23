"""Which years of a source need tallying, found without reading hourly data."""

import itertools
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import xxhash

from atlas._errors import InputError
from atlas._mesh import Mesh, Tile
from atlas._redact import redact
from atlas._tasks import LazyItems
from atlas.sources._open import open_source
from atlas.sources._settings import SourceSettings
from atlas.sources.reading._source import Source
from atlas.stages._sources import require_outside
from atlas.stages.tally._region import Region, centre_longitude, select_region
from atlas.stages.tally._settings import ClimateSettings, PeriodSettings, RegionSettings
from atlas.stages.tally._task import TallySpec, TallyTask, YearInput, packed_years
from atlas.stages.tally._tiling import Tiling, tiling_of, years_at_once
from atlas.stages.tally._years import YearChoice, choose_years
from atlas.store._format import digest_of
from atlas.store._manifest import TallySettings, TimeStep
from atlas.store._output import Output
from atlas.store._tallies import TallyStore, TallyWindow, TileEntry, YearRecord
from atlas.wind.climate._calendar import Year, months_and_hours, split_years
from atlas.wind.climate._profile import Level, level_for

# Raise this when the kernel's results change, so that stored years are tallied again.
TALLY_METHOD = 2


class YearWork(NamedTuple):
    reason: str
    source: YearInput
    stamp: str
    missing_tiles: int


def _mesh_digest(mesh: Mesh) -> str:
    hasher = xxhash.xxh3_64(str(mesh.shape).encode())
    for degrees in (mesh.lat, mesh.lon):
        hasher.update(np.rint(degrees * 1e6).astype(np.int32).tobytes())
    return hasher.hexdigest()


class TallyPlan:
    """The tallies of one source over one region. ``name`` is the source's, for messages."""

    def __init__(
        self,
        name: str,
        source: Source,
        spec: TallySpec,
        region: Region,
        period: PeriodSettings,
        climate: ClimateSettings,
        output: Output,
        tile_size: int | None = None,
        role: str = "source",
    ) -> None:
        self.name, self.source, self.spec, self.region = name, source, spec, region
        self.period, self.climate = period, climate
        self.mesh = source.mesh.crop(region.window)
        ground = source.orography() if role == "source" else None
        self.orography = None if ground is None else ground[region.window.slices]
        """The weather model's ground height on ``mesh``, if the source holds it."""
        self.settings: TallySettings = {
            "role": role,
            "method": TALLY_METHOD,
            "mesh": _mesh_digest(source.mesh),
            "heights": [list(map(float, level)) for level in spec.levels],
            "sectors": spec.sectors,
            "cut_out_speed": spec.cut_out_speed,
            "utc_offset_hours": climate.utc_offset_hours,
            "air.from_source": spec.air,
            "tile_size": tile_size,
        }
        self.key = digest_of(self.settings)[:12]
        self.store = TallyStore(output.tallies / self.key)
        # The tiles stay as first chosen, even if later files are chunked in another way.
        if stored := self.store.tiling():
            self.tiling = Tiling(*stored)
        else:
            self.tiling = Tiling((tile_size,) * 2) if tile_size else tiling_of(source)
        self.tiles = region.clip(self.tiling.covering(region.window))
        self._tile_names = {tile.name for tile in self.tiles}
        axis, self.description = source.time, source.describe()
        self.time = TimeStep(step_seconds=axis.step_seconds, calendar=axis.calendar)
        self.years = split_years(
            axis.seconds, axis.step_seconds, axis.calendar, climate.utc_offset_hours
        )
        self.records: dict[int, YearRecord] = {}
        """Of the years that are known to be up to date."""

    @property
    def heights(self) -> tuple[float, ...]:
        return tuple(level.height for level in self.spec.levels)

    @property
    def has_months(self) -> bool:
        """Whether the tallies hold a ``MonthTally``."""
        return self.settings["method"] > 1

    def probes(self) -> list[Callable[[], None]]:
        """Each fails on a worker that cannot read the source."""
        return [self.source.reader(year.start, year.stop).probe for year in self.choice().used[-1:]]

    def choice(self) -> YearChoice:
        most_valid = {
            year: max(entry["most_valid"] for entry in self._entries(year, self.tiles))
            for year in self.records
        }
        try:
            return choose_years(self.years, most_valid, self.period, self.climate, self.name)
        except InputError as error:  # Missing chunks may be the cause.
            raise InputError(" ".join([str(error), *self.notes()[:1]])) from None

    def _entries(self, year: int, tiles: list[Tile]) -> list[TileEntry]:
        return [self.records[year]["tiles"][tile.name] for tile in tiles]

    def _digests(self, year: int, tiles: list[Tile]) -> list[str]:
        return [entry["digest"] for entry in self._entries(year, tiles)]

    def year_input(self, year: Year) -> YearInput:
        source, axis = self.source, self.source.time
        seconds = axis.seconds[year.start : year.stop]
        return YearInput(
            year.year,
            year.start,
            *months_and_hours(seconds, year.year, axis.calendar, self.climate.utc_offset_hours),
            source.spans(year.start, year.stop),
            source.spans(year.start, year.stop, air=True) if self.spec.air else [],
        )

    def _examine(self, year: Year, forced: bool) -> YearWork | None:
        source = self.year_input(year)
        stamp, record = source.stamp, self.store.record(year.year)
        missing = len(self._tile_names - self.store.stored_tiles(year.year))
        if forced:
            return YearWork("asked for", source, stamp, len(self.tiles))
        if record and record["stamp"] != stamp:
            return YearWork("changed", source, stamp, missing)
        if not record or missing or not self._tile_names <= record["tiles"].keys():
            in_part = "tiles added" if record else "unfinished"
            reason = "new" if missing == len(self.tiles) else in_part
            return YearWork(reason, source, stamp, missing)
        self.records[year.year] = record
        return None

    def outstanding(self, reread: Collection[int] = ()) -> dict[int, YearWork]:
        """The years that need tasks."""
        work: dict[int, YearWork | None] = {}
        # A stored year may prove to have too few valid samples, which lets an earlier one in.
        while unknown := [y for y in self.choice().used if y.year not in work | self.records]:
            work |= {year.year: self._examine(year, year.year in reread) for year in unknown}
        return {year: due for year, due in sorted(work.items()) if due}

    def groups(self, work: dict[int, YearWork]) -> list[list[YearInput]]:
        """The years that one task takes."""
        years, size = [due.source for due in work.values()], years_at_once(self.source)
        return [years[at : at + size] for at in range(0, len(years), size)]

    def tasks(self, work: dict[int, YearWork]) -> LazyItems[TallyTask]:
        def packed(years: list[YearInput]) -> bytes:
            steps = years[0].start, years[-1].start + len(years[-1].months)
            return packed_years(self.source.reader(*steps), years)

        # A tile's years go in turn, because a chunk may hold the end of one and the next's start.
        keys = list(itertools.product(self.tiles, map(packed, self.groups(work))))
        return LazyItems(lambda key: TallyTask(self.store, key[0], self.spec, key[1]), keys)

    @property
    def fingerprint(self) -> dict[str, str]:
        """A digest of each used year's tallies. It is known once no work is outstanding."""
        years = self.choice().numbers
        return {str(year): digest_of(self._digests(year, self.tiles)) for year in years}

    def stamps(self) -> dict[str, str]:
        return {str(year): record["stamp"] for year, record in sorted(self.records.items())}

    def notes(self) -> list[str]:
        entries = (entry for year in self.records for entry in self._entries(year, self.tiles))
        return sorted({note for entry in entries for note in entry["notes"]})

    def window(self, cells: Tile, years: list[Year]) -> TallyWindow:
        tiles = self.region.clip(self.tiling.covering(cells))
        digests = {year.year: self._digests(year.year, tiles) for year in years}
        return TallyWindow(self.store, cells, tiles, digests)


def open_named(
    settings: SourceSettings, centre: float | None, output: Output
) -> tuple[str, Source]:
    """A source's name in messages, and the source. ``centre`` is the atlas's longitude."""
    source = open_source(settings, centre_longitude=centre)
    require_outside((part.file for part in source.parts), output.location, "output")
    others = len(settings.path) - 1
    return redact(settings.path[0]) + (f" (and {others} more)" if others else ""), source


def _level(height: float, source: Source, name: str, key: str) -> Level:
    try:
        return level_for(height, source.heights)
    except ValueError as error:
        raise InputError(
            f"{key}: {height:g} m cannot be made from {name}, "
            f"because {error}. Change that height, or give a source with more levels."
        ) from None


def plan_tally(
    settings: SourceSettings,
    region: RegionSettings,
    period: PeriodSettings,
    climate: ClimateSettings,
    output: Output,
    *,
    with_air: bool,
    tile_size: int | None,
    hubs: Collection[float] = (),
) -> TallyPlan:
    name, source = open_named(settings, centre_longitude(region), output)
    if with_air and not source.has_air:
        raise InputError(
            f"[air] from_source is set, but {name} has no near-surface temperature "
            "and pressure. Give [air] density, or temperature_c and elevation."
        )
    cells = select_region(source.mesh, region)
    keys = dict.fromkeys(hubs, "[energy] hub_height")
    keys |= dict.fromkeys([*source.heights, *climate.hub_heights], "[climate] hub_heights")
    levels = tuple(_level(height, source, name, keys[height]) for height in sorted(keys))
    spec = TallySpec(levels, climate.sectors, climate.cut_out_speed, with_air)
    plan = TallyPlan(name, source, spec, cells, period, climate, output, tile_size)
    plan.choice()  # Refuses a source that has no year to use.
    return plan

"""The sums that earlier runs read."""

from collections.abc import Iterable

from atlas._errors import AtlasError
from atlas.sources.reading._source import Source
from atlas.stages.stations._task import Probe, YearSums
from atlas.store._format import digest_of, read_versioned, versioned
from atlas.store._location import Location
from atlas.wind.climate._calendar import Year


def year_file(cache: Location, year: int) -> Location:
    return cache / f"{year}.json"


class YearFile:
    """One year's sums in the cache. They hold while the year's spans keep their stamps."""

    def __init__(self, cache: Location, source: Source, year: Year, sectors: int) -> None:
        spans = source.spans(year.start, year.stop)
        self._stamp = digest_of([sectors, *((s.stop - s.start, s.stamp) for s in spans)])
        self._file, self._mesh = year_file(cache, year.year), source.mesh

    def _key(self, probe: Probe) -> str:
        place = (float(axis[probe.row, probe.column]) for axis in (self._mesh.lat, self._mesh.lon))
        return " ".join(map(str, [probe.row, probe.column, *place, *map(float, probe.level)]))

    def read(self, probes: Iterable[Probe]) -> YearSums:
        try:
            stored = read_versioned(self._file)
            content = stored["content"]
            if stored["stamp"] == self._stamp and stored["digest"] == digest_of(content):
                sums = {p: content["sums"].get(self._key(p)) for p in probes}
                return YearSums({p: tuple(s) for p, s in sums.items() if s}, set(content["notes"]))
        except (FileNotFoundError, KeyError, AtlasError):
            pass  # The source gives it again.
        return YearSums({}, set())

    def write(self, year: YearSums) -> None:
        sums = {self._key(probe): pair for probe, pair in year.sums.items()}
        content = {"sums": sums, "notes": sorted(year.notes)}
        checks = {"stamp": self._stamp, "digest": digest_of(content)}
        self._file.write_json(versioned({**checks, "content": content}))

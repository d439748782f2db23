"""One cell's report, and its files."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, same_file, suffix_of
from atlas.formats._site import Datum
from atlas.publish._names import main_height
from atlas.publish.point._cell import cell_values, find_cell, height_index
from atlas.publish.point._files import SUFFIXES, cell_file, series_csv
from atlas.publish.point._hourly import cell_series, output_folder
from atlas.publish.point._keys import PointReport, ScaledSeries
from atlas.store._location import Location
from atlas.store._open import ATLAS_STORE, find_release, open_store
from atlas.store._output import Release
from atlas.wind.geometry._locate import distance

_UNCHANGED_SHARE = 1e-4


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _destination(path: AnyPath, suffixes: Sequence[str], release: Release) -> Location:
    """Refuses a file that cannot be written, or whose writing would lose something."""
    file, output = Location.of(path), output_folder(release)
    if suffix_of(file.name) not in suffixes:
        raise InputError(f"{path}: the suffix chooses the format. Use {', '.join(suffixes)}.")
    if f"{file.real}/".startswith((f"{release.location.real}/", f"{output}/releases/")):
        raise InputError(f"{path} is inside a release, which never changes. Name another place.")
    if not file.is_local:
        return file
    inputs = (os.path.join(output.url, text) for text in _strings(release.manifest["job"]))
    if any(same_file(file.url, source) for source in inputs):
        raise InputError(f"{path} is an input of the atlas, and would be lost. Name another file.")
    folder = file.parent
    while not folder.exists():
        folder = folder.parent
    if os.path.isdir(file.url) or not os.path.isdir(folder.url):
        raise InputError(f"{path} is a folder, or lies under a file. Name a file to write.")
    return file


def _latest_year(report: PointReport, release: Release) -> int:
    """The cell's last complete year of the source, or failing that its last partial one."""
    needed = release.manifest["job"]["climate"]["min_coverage_percent"]
    coverages, maxima = report["annual_coverage_percent"], report["annual_maximum_speed"]
    by_year = zip(report["year"], coverages, maxima, strict=True)
    return max((covered >= needed, year) for year, covered, top in by_year if top is not None)[1]


def _scaled_series(
    output: AnyPath, release: Release, report: PointReport
) -> tuple[bytes, ScaledSeries]:
    year = _latest_year(report, release)
    cell = report["row"], report["column"], report["height"]
    series = cell_series(output, release, *cell, [year])
    valid = series.speed[np.isfinite(series.speed)]
    own_mean = float(valid.mean()) if valid.size else 0.0
    if not own_mean:
        raise InputError(f"The source has no wind at this cell in {year}, so none can be scaled.")
    built = report["annual_mean_speed"][report["year"].index(year)]
    # With a reference, the atlas's annual means are not the source's own.
    is_own = not release.manifest["reference"]
    if is_own and built is not None and abs(own_mean - built) > _UNCHANGED_SHARE * built:
        report["warnings"].append(
            f"The source's {year} has changed since this release was built: its mean is now "
            f"{own_mean:.3f} m/s, and was {built:.3f}. Build again to bring the atlas up to date."
        )
    factor = report["mean_speed"] / own_mean
    facts = ScaledSeries(year=year, factor=factor, steps=len(series.speed), valid_count=valid.size)
    return series_csv(report, series, factor), facts


def _report(release: Release, lat: float, lon: float, height: float | None) -> PointReport:
    manifest, dataset = release.manifest, open_store(release.location / ATLAS_STORE, chunks=None)
    if height is None:
        maps = manifest["job"]["publish"]
        heights = maps.get("heights") or dataset["height"].values.tolist()
        height = main_height(heights, maps.get("height"), manifest["energy"])
    cell = cell_values(dataset, *find_cell(dataset, lat, lon), height_index(dataset, height))
    if cell["mean_speed"] is None:
        raise InputError(
            f"The cell at latitude {cell['lat']:.4f}, longitude {cell['lon']:.4f} has no values at "
            f"{height:g} m: it is outside the job's [region], or has no complete year. "
            "Choose another place or height."
        )
    return {
        "title": manifest["title"],
        "release": release.id,
        "distance_km": float(distance(lat, lon, cell["lat"], cell["lon"])) / 1000.0,
        "time_step_seconds": dataset.attrs["time_step_seconds"],
        "utc_offset_hours": dataset.attrs["utc_offset_hours"],
        "cut_out_speed": dataset.attrs["cut_out_speed"],
        "simulation_error_percent": dataset.attrs.get("simulation_error_percent"),
        "turbine": dataset.attrs.get("turbine"),
        "rated_kw": dataset.attrs.get("rated_kw"),
        **cell,
        "caveats": manifest["caveats"],
        "warnings": [],
        "hourly": None,
        "files": [],
    }


def point_report(
    output: str | os.PathLike[str],
    lat: float,
    lon: float,
    *,
    height: float | None = None,
    release: str | int | None = None,
    files: AnyPath | Sequence[AnyPath] = (),
    hourly: AnyPath | None = None,
    datum: Datum = "tokyo",
) -> PointReport:
    """Every statistic of the cell that holds a place, under the atlas's variable names.

    ``lat`` and ``lon`` are WGS 84 degrees. ``height`` (m) is one of the atlas's; the default is the
    one that its maps show first. An unknown value is None.

    Each of ``files`` is written in the format of its suffix: ``.csv``, ``.tab``, ``.mwt`` (with its
    position in ``datum``), or charts as ``.png``, ``.svg`` or ``.pdf``. ``hourly`` is a CSV file
    for the latest year's series, scaled to the long-term mean; only that reads the source.
    """
    if datum not in ("tokyo", "wgs84"):
        raise InputError(f"--datum is {datum!r}. It must be tokyo or wgs84.")
    chosen = find_release(output, release)
    paths = [files] if isinstance(files, str | os.PathLike) else files
    targets = [_destination(path, SUFFIXES, chosen) for path in paths]
    series_file = None if hourly is None else _destination(hourly, [".csv"], chosen)
    if series_file and series_file.real in [target.real for target in targets]:
        raise InputError(f"{hourly} is named for the statistics too. Give each a file of its own.")
    report = _report(chosen, lat, lon, height)
    contents = {file: cell_file(report, suffix_of(file.name), datum) for file in targets}
    if series_file:
        contents[series_file], report["hourly"] = _scaled_series(output, chosen, report)
    for file, content in contents.items():
        file.write_bytes(content)
        report["files"].append(str(file))
    return report

"""One cell's report, and its files."""

import os
from collections.abc import Sequence
from typing import cast

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas._words import listed
from atlas.formats._site import Datum
from atlas.formats.wasp._generalised import GENERALISED_SUFFIXES
from atlas.publish._destination import destination
from atlas.publish._finest import cells_at
from atlas.publish._hourly import cell_series
from atlas.publish._names import DEFAULT_HEIGHT, main_height
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore, open_stores
from atlas.publish.point._cell import (
    cell_values,
    check_place,
    find_cell,
    height_index,
    terrain_values,
)
from atlas.publish.point._climate import UNCHANGED_SHARE
from atlas.publish.point._files import SUFFIXES, cell_file, generalised_file, series_csv
from atlas.publish.point._keys import CellValues, PointReport, ScaledSeries, TerrainValues
from atlas.store._open import find_release
from atlas.store._output import Release
from atlas.wind.flow._roughness import MAX_ROUGHNESS
from atlas.wind.geometry._locate import distance

_FROM_ATTRS = (
    *("time_step_seconds", "utc_offset_hours", "cut_out_speed"),
    *("simulation_error_percent", "turbine", "rated_kw", "turbine_names"),
)


def _latest_year(report: PointReport, release: Release) -> int:
    """The cell's last complete year of the source, or failing that its last partial one."""
    needed = release.manifest["job"]["climate"]["min_coverage_percent"]
    coverages, maxima = report["annual_coverage_percent"], report["annual_maximum_speed"]
    by_year = zip(report["year"], coverages, maxima, strict=True)
    return max((covered >= needed, year) for year, covered, top in by_year if top is not None)[1]


def _scaled_series(
    output: AnyPath, release: Release, report: PointReport
) -> tuple[bytes, ScaledSeries]:
    if "year" not in report:
        raise InputError("There is no hourly wind behind this place, only a terrain cell.")
    year = _latest_year(report, release)
    cell = report["row"], report["column"], report["height"]
    series = cell_series(output, release, *cell, [year])
    valid = series.speed[np.isfinite(series.speed)]
    own_mean = float(valid.mean()) if valid.size else 0.0
    if not own_mean:
        raise InputError(f"The source has no wind at this cell in {year}, so none can be scaled.")
    built = report["annual_mean_speed"][report["year"].index(year)]
    built = built and built / (report.get("calibration_factor") or 1.0)
    # With a reference, the atlas's annual means are not the source's own.
    is_own = not release.manifest["reference"]
    if is_own and built is not None and abs(own_mean - built) > UNCHANGED_SHARE * built:
        report["warnings"].append(
            f"The source's {year} has changed since this release was built: its mean is now "
            f"{own_mean:.3f} m/s, and was {built:.3f}. Build again to bring the atlas up to date."
        )
    factor = report["mean_speed"] / own_mean
    facts = ScaledSeries(year=year, factor=factor, steps=len(series.speed), valid_count=valid.size)
    return series_csv(report, release, series, factor), facts


def _terrain_cell(
    areas: list[MappedStore], lat: float, lon: float, height: float
) -> TerrainValues | None:
    """The finest of those with that height; if none has it, the finest at its nearest."""
    cells = cells_at(areas, lat, lon)
    every = [(cell, main_height(cell.store.heights, height, None)) for cell in cells]
    exact = [(cell, own) for cell, own in every if np.isclose(own, height)]
    return terrain_values(*(exact or every)[0]) if every else None


def _atlas_cell(
    atlas: MappedStore, lat: float, lon: float, height: float, fine: TerrainValues | None
) -> CellValues | None:
    """Beside a terrain cell, the atlas may give its nearest height, or nothing."""
    if fine and np.isclose(fine["height"], height):
        height = main_height(atlas.heights, height, None)
    place = find_cell(atlas.dataset, lat, lon)
    cell = cell_values(atlas.dataset, *place, height_index(atlas.dataset, height))
    if cell["mean_speed"] is None and not fine:
        raise InputError(
            f"The cell at latitude {cell['lat']:.4f}, longitude {cell['lon']:.4f} has no values at "
            f"{height:g} m: it is outside the job's [region], or has no complete year. "
            "Choose another place or height."
        )
    return None if cell["mean_speed"] is None else cell


def _report(release: Release, lat: float, lon: float, height: float | None) -> PointReport:
    check_place(lat, lon)
    manifest, maps = release.manifest, release.manifest["job"]["publish"]
    stores, energy = open_stores(release.location, PublishSettings()), manifest["energy"]
    areas = [store for store in stores if store.area]
    wanted = height or maps.get("height") or (energy and energy["hub_height"]) or DEFAULT_HEIGHT
    fine, cell = _terrain_cell(areas, lat, lon, wanted), None
    if release.has_atlas:
        shown = main_height(maps.get("heights") or stores[0].heights, wanted, None)
        cell = _atlas_cell(stores[0], lat, lon, shown if height is None else height, fine)
    has_height = fine and (height is None or np.isclose(fine["height"], height))
    if not (cell or has_height):
        offered = [f"{a.area} ({', '.join(f'{h:g}' for h in a.heights)} m)" for a in areas]
        raise InputError(
            f"No terrain area has values at latitude {lat:g}, longitude {lon:g} and that height. "
            f"Choose a place and a height of {listed(offered, 5)}."
        )
    attrs, warnings = stores[0].dataset.attrs, fine["warnings"] if fine else []
    report: dict[str, object] = {
        "title": manifest["title"],
        "release": release.id,
        "leads": "terrain" if has_height else "atlas",
        **({"terrain": fine} if fine else {}),
        **{key: attrs.get(key) for key in _FROM_ATTRS},
        "uncertainty_percent": release.budget._asdict(),
        "caveats": manifest["caveats"] | {f"terrain_{n}": t for n, t in enumerate(warnings, 1)},
        "warnings": [],
        "hourly": None,
        "files": [],
    }
    if cell:
        report |= {
            "distance_km": float(distance(lat, lon, cell["lat"], cell["lon"])) / 1000,
            **cell,
        }
    return cast(PointReport, report)


def _levels(release: Release, report: PointReport) -> list[PointReport]:
    """The atlas's cell at each height that has a climate."""
    heights = open_stores(release.location, PublishSettings())[0].heights if "lat" in report else []
    levels = (_report(release, report["lat"], report["lon"], height) for height in heights)
    if not (found := [level for level in levels if level.get("mean_speed")]):
        raise InputError(
            "A generalised climate is made from the atlas's own cell, and there is none here. "
            "Write a .tab, or choose a place inside the source."
        )
    return found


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
    roughness: float | None = None,
) -> PointReport:
    """Every statistic of the cell that holds a place, under the atlas's variable names.

    ``lat`` and ``lon`` are WGS 84 degrees. ``height`` (m) is one of the atlas's or a terrain
    area's; the default is the one that the maps show first. An unknown value is None. Inside a
    terrain area, ``terrain`` has the finest cell's figures, and the other keys the atlas cell's.

    Each of ``files`` is written in the format of its suffix: ``.csv``, ``.tab``, ``.mwt`` (with its
    position in ``datum``), or charts as ``.png``, ``.svg`` or ``.pdf``. ``hourly`` is a CSV file
    for the latest year's series, scaled to the long-term mean. It reads the source, as do a
    ``.mwt``'s tables by year, month and hour. ``.omwc`` is as ``.tab``. ``.lib`` and ``.gwc``
    generalise the cell's wind, as that over ground of ``roughness`` (m).
    """
    if roughness is not None and not 0 <= roughness <= MAX_ROUGHNESS:
        raise InputError(f"--roughness is {roughness:g}. It must be from 0 to {MAX_ROUGHNESS:g} m.")
    if datum not in ("tokyo", "wgs84"):
        raise InputError(f"--datum is {datum!r}. It must be tokyo or wgs84.")
    chosen = find_release(output, release)
    paths = [files] if isinstance(files, str | os.PathLike) else files
    targets = [destination(path, SUFFIXES, chosen) for path in paths]
    series_file = None if hourly is None else destination(hourly, [".csv"], chosen)
    if series_file and series_file.real in [target.real for target in targets]:
        raise InputError(f"{hourly} is named for the statistics too. Give each a file of its own.")
    report = _report(chosen, lat, lon, height)

    def content_of(suffix: str) -> bytes:
        if suffix in GENERALISED_SUFFIXES:
            return generalised_file(report, _levels(chosen, report), chosen, suffix, roughness)
        return cell_file(report, output, chosen, suffix, datum)

    contents = {file: content_of(suffix_of(file.name)) for file in targets}
    if series_file:
        contents[series_file], report["hourly"] = _scaled_series(output, chosen, report)
    for file, content in contents.items():
        file.write_bytes(content)
        report["files"].append(str(file))
    return report

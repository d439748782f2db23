"""A release's report: one page that needs no other file."""

import base64
import itertools
import json
import math
from collections.abc import Iterator
from typing import NamedTuple

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas._words import years_by_reason
from atlas.formats.gis._geojson import Feature
from atlas.publish._catalogue import Catalogue, StoreEntry
from atlas.publish._layers import LAYERS, Scale
from atlas.publish._names import REPORT_PAGE
from atlas.publish._polygons import read_named_areas
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore
from atlas.publish._texts import WEB_FILES, page_texts, period_text, render
from atlas.publish.report import _charts as charts
from atlas.publish.report._maps import MapFrame, MapsTask, Pictures, draw_maps, frame_box
from atlas.publish.report._series import HeightFigures, regional_csv, regional_figures
from atlas.store._location import Location
from atlas.store._manifest import JobRecord, Manifest
from atlas.wind.climate._annual import std_of_years

_SERIES_FILE = "regional-series.csv"
_NO_AREAS = "The report has no series for the named areas."
_TERRAIN_MAPS = ("mean_speed", "speed_up", "aep", "elevation", "ruggedness_index")


class _Sheet(NamedTuple):
    """One store's maps, at its main height."""

    entry: StoreEntry
    frame: MapFrame
    maps: dict[str, Pictures]


def _sheets(stores: list[MappedStore], catalogue: Catalogue, runner: Runner) -> list[_Sheet]:
    sheets, tasks = {}, []
    for entry in catalogue["grids"]:
        store = next(store for store in stores if store.area == entry["name"])
        level = store.heights.index(entry["main_height"])
        scales = {
            name: Scale(scale["breaks"], scale["colours"])
            for name, scale in entry["levels"][level]["scales"].items()
            if store.area is None or name in _TERRAIN_MAPS
        }
        box = frame_box(entry["box"], store.mesh.is_scattered)
        sheets[store.location] = _Sheet(entry, MapFrame(box), {})
        tasks.append(MapsTask(store.location, level, box, scales))
    by_period = tasks[0]._replace(scales=None)
    for task, maps in runner.run("Report maps", draw_maps, [by_period, *tasks]):
        sheets[task.store].maps.update(maps)
    return list(sheets.values())


def _areas(settings: PublishSettings) -> tuple[dict[str, Feature], list[str]]:
    """The file was checked before the build, but an old release may be published without it."""
    try:
        web = settings.web
        return read_named_areas(web.areas, web.area_name) if web.areas else {}, []
    except InputError as error:
        return {}, [f"{_NO_AREAS} {error}"]


def _setting_rows(table: JobRecord, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _setting_rows(value, f"{prefix}{key}.")
        elif value not in ([], ""):
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, text


def _number(value: float | None, decimals: int, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:{sign}z,.{decimals}f}"


def _coverage_rows(
    manifest: Manifest, level: int, figures: HeightFigures
) -> list[tuple[list[int], str, str, int]]:
    """Years, mean and lowest coverage, and cells counted. Years that are alike share a row."""
    used, counts = manifest["years"]["used"], manifest["heights"][level]["cells_by_year"]
    rows = {
        year: (_number(figures.means[year], 1), _number(figures.lowest[year], 1), cells)
        for year, cells in zip(used, counts, strict=True)
    }
    return [(list(years), *row) for row, years in itertools.groupby(rows, rows.__getitem__)]


def write_report(
    stores: list[MappedStore],
    catalogue: Catalogue,
    manifest: Manifest,
    folder: Location,
    settings: PublishSettings,
    runner: Runner,
) -> list[str]:
    """Gives warnings."""
    atlas = stores[0]
    areas, warnings = _areas(settings)
    figures = regional_figures(atlas, areas, runner)
    sheet, *terrain = _sheets(stores, catalogue, runner)
    level = atlas.heights.index(sheet.entry["main_height"])
    validation = manifest["validation"]
    shown = manifest["warnings"] + (validation["warnings"] if validation else [])
    # The error's own text names a path of this machine, which is not for visitors.
    shown += [_NO_AREAS] if warnings else []
    if empty := [str(area.name) for area in figures[level].series if not area.cells]:
        warnings.append(f"No cell with values has its centre in: {', '.join(empty)}.")
    table = regional_csv(atlas, figures)
    (folder / _SERIES_FILE).write_bytes(table)
    page = render(
        "report/page.html",
        manifest=manifest,
        catalogue=catalogue,
        warnings=list(dict.fromkeys(shown)),
        language=settings.web.language,
        sheet=sheet,
        terrain=terrain,
        level=level,
        years=atlas.dataset["year"].values.tolist(),
        figures=figures,
        coverage=_coverage_rows(manifest, level, figures[level]),
        borders={name: sheet.frame.path(area.shape) for name, area in areas.items()},
        series_file=(_SERIES_FILE, f"data:text/csv;base64,{base64.b64encode(table).decode()}"),
        settings=list(_setting_rows(manifest["job"])),
        layers=LAYERS,
        texts=page_texts(),
        style=(WEB_FILES / "report/style.css").read_text("utf-8"),
        charts=charts,
        number=_number,
        period_text=period_text,
        years_by_reason=years_by_reason,
        deviation=std_of_years,
    )
    (folder / REPORT_PAGE).write_bytes(page)
    for drawn in (sheet, *terrain):
        drawn.maps.clear()  # Jinja's macros keep what a page was given in a cycle.
    return warnings

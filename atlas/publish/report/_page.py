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
from atlas.formats.gis._polygons import Feature
from atlas.publish._catalogue import Catalogue, StoreEntry
from atlas.publish._layers import BEST_TURBINE, LAYERS, Scale
from atlas.publish._names import REPORT_PAGE
from atlas.publish._polygons import read_named_areas
from atlas.publish._settings import PublishSettings
from atlas.publish._stores import MappedStore
from atlas.publish._texts import WEB_FILES, page_texts, period_text, render
from atlas.publish.report import _charts as charts
from atlas.publish.report._maps import MapFrame, MapsTask, Pictures, draw_maps, frame_box
from atlas.publish.report._potential import potential_chapter
from atlas.publish.report._series import HeightFigures, regional_csv, regional_figures
from atlas.store._location import Location
from atlas.store._manifest import JobRecord, Manifest
from atlas.store._output import Release
from atlas.wind.climate._annual import std_of_years

_SERIES_FILE, _MONTHS_FILE = "regional-series.csv", "regional-months.csv"
_MOST_EMBEDDED_BYTES = 5_000_000
_NO_AREAS = "The report has no series for the named areas."
_TERRAIN_MAPS = ("mean_speed", "speed_up", "aep", BEST_TURBINE, "elevation", "ruggedness_index")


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
            name: Scale(scale["breaks"], scale["colours"], scale["names"])
            for name, scale in entry["levels"][level]["scales"].items()
            if store.area is None or name in _TERRAIN_MAPS
        }
        box = frame_box(entry["box"], store.mesh.is_scattered)
        sheets[store.location] = _Sheet(entry, MapFrame(box), {})
        tasks.append(MapsTask(store.location, level, box, scales))
    by_period = [tasks[0]._replace(scales=None)] if stores[0].area is None else []
    for task, maps in runner.run("Report maps", draw_maps, [*by_period, *tasks]):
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


class _AtlasChapters(NamedTuple):
    sheet: _Sheet
    level: int
    years: list[int]
    figures: list[HeightFigures]
    coverage: list[tuple[list[int], str, str, int]]
    borders: list[str]
    files: dict[str, tuple[str, str]]
    """By the key of its label: a file's name, and its address, which holds a small one whole."""


def _atlas_chapters(
    atlas: MappedStore,
    sheet: _Sheet,
    areas: dict[str, Feature],
    manifest: Manifest,
    folder: Location,
    runner: Runner,
) -> _AtlasChapters:
    figures, files = regional_figures(atlas, areas, runner), {}
    tables = {"series_file": (_SERIES_FILE, regional_csv(atlas, figures))}
    if "monthly_mean_speed_by_year" in atlas:
        tables["months_file"] = _MONTHS_FILE, regional_csv(atlas, figures, both=True)
    for key, (name, table) in tables.items():
        (folder / name).write_bytes(table)
        is_small = len(table) < _MOST_EMBEDDED_BYTES
        url = f"data:text/csv;base64,{base64.b64encode(table).decode()}" if is_small else name
        files[key] = name, url
    level = atlas.heights.index(sheet.entry["main_height"])
    years = atlas.dataset["year"].values.tolist()
    coverage = _coverage_rows(manifest, level, figures[level])
    borders = [sheet.frame.path(area.shape) for area in areas.values()]
    return _AtlasChapters(sheet, level, years, figures, coverage, borders, files)


def write_report(
    stores: list[MappedStore],
    catalogue: Catalogue,
    release: Release,
    folder: Location,
    settings: PublishSettings,
    runner: Runner,
) -> list[str]:
    """Gives warnings."""
    manifest, (areas, warnings) = release.manifest, _areas(settings)
    sheets, atlas = _sheets(stores, catalogue, runner), None
    if stores[0].area is None:
        atlas = _atlas_chapters(stores[0], sheets[0], areas, manifest, folder, runner)
    terrain = sorted(sheets[bool(atlas) :], key=lambda sheet: sheet.entry["cell_size"] or 0)
    validation = manifest["validation"]
    shown = release.warnings + (validation["warnings"] if validation else [])
    # The error's own text names a path of this machine, which is not for visitors.
    shown += [_NO_AREAS] if warnings else []
    series = atlas.figures[atlas.level].series if atlas else []
    if empty := [str(area.name) for area in series if not area.cells]:
        warnings.append(f"No cell with values has its centre in: {', '.join(empty)}.")
    page = render(
        "report/page.html",
        manifest=manifest,
        catalogue=catalogue,
        warnings=list(dict.fromkeys(shown)),
        language=settings.web.language,
        atlas=atlas,
        terrain=terrain,
        potential=potential_chapter(release, runner),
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
    for drawn in sheets:
        drawn.maps.clear()  # Jinja's macros keep what a page was given in a cycle.
    return warnings

"""A release's report: one page that needs no other file."""

import base64
import itertools
import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas._words import years_by_reason
from atlas.formats.gis._geojson import Feature
from atlas.publish._geometry import Box
from atlas.publish._grids import Grid
from atlas.publish._layers import LAYERS, Scale
from atlas.publish._other_atlases import REPORT_PAGE
from atlas.publish._polygons import read_named_areas
from atlas.publish._texts import WEB_FILES, period_text, render, texts
from atlas.publish.report import _charts as charts
from atlas.publish.report._maps import Frame, MapsTask, Pictures, draw_maps, frame_box
from atlas.publish.report._series import HeightFigures, regional_figures, series_csv
from atlas.store._location import Location
from atlas.wind.climate._annual import std_of_years

if TYPE_CHECKING:
    from atlas.publish._settings import PublishSettings

SERIES_FILE = "regional-series.csv"
_NO_AREAS = "The report has no series for the named areas."
_TERRAIN_MAPS = ("mean_speed", "speed_up", "aep", "elevation", "ruggedness_index")

Json = dict[str, Any]


class Sheet(NamedTuple):
    """One grid's maps, at its main height."""

    entry: Json
    """The grid's part of the map's catalogue."""
    frame: Frame
    maps: dict[str, Pictures]


def _sheets(grids: list[Grid], catalogue: Json, runner: Runner) -> list[Sheet]:
    sheets, tasks = {}, []
    for entry in catalogue["grids"]:
        grid = next(grid for grid in grids if grid.name == entry["name"])
        level = grid.heights.index(entry["main_height"])
        scales = {
            name: Scale(scale["breaks"], scale["colours"])
            for name, scale in entry["levels"][level]["scales"].items()
            if grid.name is None or name in _TERRAIN_MAPS
        }
        box = frame_box(Box(*entry["box"]), grid.is_scattered)
        sheets[grid.store] = Sheet(entry, Frame(box), {})
        tasks.append(MapsTask(grid.store, level, box, scales))
    by_period = tasks[0]._replace(scales=None)
    for task, maps in runner.run("Report maps", draw_maps, [by_period, *tasks]):
        sheets[task.store].maps.update(maps)
    return list(sheets.values())


def _areas(settings: "PublishSettings") -> tuple[dict[str, Feature], list[str]]:
    """The file was checked before the build, but an old release may be published without it."""
    try:
        web = settings.web
        return read_named_areas(web.areas, web.area_name) if web.areas else {}, []
    except InputError as error:
        return {}, [f"{_NO_AREAS} {error}"]


def _setting_rows(table: Json, prefix: str = "") -> Iterator[tuple[str, str]]:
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


def _coverage_rows(manifest: Json, level: int, figures: HeightFigures) -> list[tuple[Any, ...]]:
    """Years, mean and lowest coverage, and cells counted. Years that are alike share a row."""
    counted = zip(
        manifest["years"]["used"], manifest["heights"][level]["cells_by_year"], strict=True
    )
    rows = {
        year: (_number(figures.means[year], 1), _number(figures.lowest[year], 1), cells)
        for year, cells in counted
    }
    return [(list(years), *row) for row, years in itertools.groupby(rows, rows.__getitem__)]


def write_report(
    grids: list[Grid],
    catalogue: Json,
    manifest: Json,
    folder: Location,
    settings: "PublishSettings",
    runner: Runner,
) -> list[str]:
    """``catalogue`` is the map's, so that both have the same scales. Gives warnings."""
    atlas = grids[0]
    areas, warnings = _areas(settings)
    figures = regional_figures(atlas, areas, runner)
    sheet, *terrain = _sheets(grids, catalogue, runner)
    level = atlas.heights.index(sheet.entry["main_height"])
    # The error's own text names a path of this machine, which is not for visitors.
    shown = [*manifest["warnings"], *(manifest["validation"] or {}).get("warnings", [])]
    shown += [_NO_AREAS] if warnings else []
    if empty := [str(area.name) for area in figures[level].series if not area.cells]:
        warnings.append(f"No cell with values has its centre in: {', '.join(empty)}.")
    table = series_csv(atlas, figures)
    (folder / SERIES_FILE).write_bytes(table)
    page = render(
        "report/page.html",
        manifest=manifest,
        region=catalogue,
        warnings=list(dict.fromkeys(shown)),
        language=settings.web.language,
        sheet=sheet,
        terrain=terrain,
        level=level,
        years=atlas.dataset["year"].values.tolist(),
        figures=figures,
        coverage=_coverage_rows(manifest, level, figures[level]),
        borders={name: sheet.frame.path(area.shape) for name, area in areas.items()},
        series_file=(SERIES_FILE, f"data:text/csv;base64,{base64.b64encode(table).decode()}"),
        settings=list(_setting_rows(manifest["job"])),
        layers=LAYERS,
        texts=texts(),
        style=(WEB_FILES / "report/style.css").read_text("utf-8"),
        charts=charts,
        number=_number,
        period_text=period_text,
        years_by_reason=years_by_reason,
        deviation=std_of_years,
    )
    (folder / REPORT_PAGE).write_bytes(page)
    return warnings

"""Fill the gaps of a measured series, or extend it, from references."""

from collections.abc import Sequence

from atlas._errors import InputError
from atlas._paths import PICTURE_SUFFIXES, AnyPath, suffix_of
from atlas.formats.series._options import MAX_SPEED, ColumnChoice, SeriesOptions
from atlas.sites._arguments import Paths, as_list, check_choice, check_range
from atlas.sites._measured import check_place, read_checked
from atlas.sites._outputs import check_outputs, write_files
from atlas.sites.mcp._picture import mcp_picture
from atlas.sites.mcp._reference import (
    ForEachReference,
    Place,
    is_atlas,
    read_reference,
    reference_options,
)
from atlas.sites.mcp._report import mcp_report
from atlas.sites.mcp._report_types import McpReport
from atlas.sites.mcp._result import FilledSeries
from atlas.sites.mcp._target import place_target
from atlas.wind.measured._mcp import METHODS

MAX_SECTORS = 72


def fill_gaps(
    target: AnyPath,
    references: Paths,
    *,
    output: Paths = (),
    extend: bool = False,
    method: str = "regression",
    sectors: int = 16,
    step: float | None = None,
    time: ColumnChoice | Sequence[ColumnChoice] | None = None,
    speed: ColumnChoice | None = None,
    direction: ColumnChoice | None = None,
    std: ColumnChoice | None = None,
    date_order: str | None = None,
    stamp: str | None = None,
    utc_offset: float | None = None,
    encoding: str | None = None,
    speed_unit: str | None = None,
    max_speed: float = MAX_SPEED,
    exclude: AnyPath | None = None,
    drop_stuck: bool = False,
    reference_time: ForEachReference = None,
    reference_speed: ForEachReference = None,
    reference_direction: ForEachReference = None,
    reference_std: ForEachReference = None,
    reference_date_order: ForEachReference = None,
    reference_stamp: ForEachReference = None,
    reference_utc_offset: ForEachReference = None,
    reference_encoding: ForEachReference = None,
    reference_speed_unit: ForEachReference = None,
    lat: float | None = None,
    lon: float | None = None,
    height: float | None = None,
) -> McpReport:
    """Fill gaps in speed, its standard deviation and direction by measure-correlate-predict.

    ``references`` are series, or the output folders of builds, and fill in the order given. An
    atlas gives the hourly source of the cell at ``lat`` and ``lon``, at ``height`` (m). With
    ``extend``, the result covers the references' whole period. ``method`` fits the speed in each
    of the ``sectors``: "regression" narrows the distribution, "variance-ratio" keeps its spread,
    and "through-origin" has no offset. ``step`` (minutes) averages the target to longer
    intervals first.

    ``time`` to ``drop_stuck`` read the target as in ``site_climate``, and ``std`` names the column
    of the standard deviation. Each ``reference_`` setting is one value for all references, or a
    list with one for each, where None leaves the matter to the file.

    Each ``output`` is a ``.csv`` of the series, or a ``.png``, ``.svg`` or ``.pdf`` of scatter
    plots. In the report, what is unknown is NaN.
    """
    options = SeriesOptions(
        time=time,
        speed=speed,
        direction=direction,
        std=std,
        date_order=date_order,
        stamp=stamp,
        utc_offset=utc_offset,
        encoding=encoding,
        speed_unit=speed_unit,
        max_speed=max_speed,
        exclude=exclude,
        for_mcp=True,
    )
    given = {
        "time": reference_time,
        "speed": reference_speed,
        "direction": reference_direction,
        "std": reference_std,
        "date_order": reference_date_order,
        "stamp": reference_stamp,
        "utc_offset": reference_utc_offset,
        "encoding": reference_encoding,
        "speed_unit": reference_speed_unit,
    }
    paths, outputs, place = as_list(references), as_list(output), Place(lat, lon, height)
    settings = reference_options(paths, given, target, options)
    _check_settings(method, sectors, step, place, paths)
    check_outputs(outputs, (".csv", *PICTURE_SUFFIXES), [target, exclude, *paths])

    series = read_checked(target, options)
    known = [
        read_reference(path, each, series, place, extend)
        for path, each in zip(paths, settings, strict=True)
    ]
    placed = place_target(series, step, [each.wind for each in known if extend], drop_stuck)
    result = FilledSeries.solve(series, placed, known, int(sectors), method)
    report = mcp_report(result, method, int(sectors), extend)

    def render(suffix: str) -> bytes:
        return result.csv() if suffix == ".csv" else mcp_picture(result, report, suffix[1:])

    report["files"] = write_files({path: render(suffix_of(path)) for path in outputs})
    return report


def _check_settings(
    method: str, sectors: int, step: float | None, place: Place, references: list[AnyPath]
) -> None:
    check_choice("--method", method, METHODS)
    check_range("--sectors", sectors, 1, MAX_SECTORS)
    check_range("--step", step, 1 / 60, 720, " minutes")
    check_place(*place)
    if place != (None, None, None) and not any(map(is_atlas, references)):
        raise InputError(
            "--lat, --lon and --height choose an atlas's cell, and no reference is an atlas. Give "
            "a build's output folder as a reference, or leave them out."
        )

"""The files that a farm calculation writes."""

import json
import logging
import math
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatch
from itertools import chain
from pathlib import Path

from atlas._errors import InputError
from atlas._paths import PICTURE_SUFFIXES, AnyPath
from atlas._words import listed
from atlas.formats.text._safe import csv_bytes, csv_text, safe_file_name
from atlas.sites._outputs import write_files
from atlas.sites.farm._mascot import farm_mwp, farm_mwt
from atlas.sites.farm._options import FarmOptions
from atlas.sites.farm._picture import farm_picture
from atlas.sites.farm._report_types import Breakdown, FarmEnergy, TurbineEnergy
from atlas.sites.farm._result import Farm
from atlas.store._destination import check_destination
from atlas.store._location import Location

_logger = logging.getLogger(__name__)

_SUFFIXES = (".csv", ".json", ".kml", ".mwp", ".mwt", *PICTURE_SUFFIXES)
_TURBINE_FOLDER = "farm_turbines"
_CHANGING_FILES = ("farm.kml", "farm_by_*.csv", f"{_TURBINE_FOLDER}/*.mw[pt]")
"""What one run may write and the next may not."""


def _is_folder(output: AnyPath) -> bool:
    is_named_so = os.fspath(output).endswith(("/", os.sep)) or not Path(output).suffix
    return is_named_so or os.path.isdir(Location.of(output).url)


def flow_cache(outputs: Sequence[AnyPath]) -> str | None:
    if not outputs:
        return None
    first = Location.of(outputs[0])
    return ((first if _is_folder(outputs[0]) else first.parent) / "farm.cache").url


def check_farm_outputs(outputs: Sequence[AnyPath], options: FarmOptions) -> None:
    for output in outputs:
        if _is_folder(output):
            check_destination((Location.of(output) / "farm.json").url, options.inputs)
        elif Path(output).suffix.lower() in _SUFFIXES:
            check_destination(output, options.inputs)
        else:
            raise InputError(
                f"{output} does not name a kind of output. End it in one of {' '.join(_SUFFIXES)}, "
                "or in / for a folder of them all."
            )


def write_farm_outputs(outputs: Sequence[AnyPath], farm: Farm, report: FarmEnergy) -> list[str]:
    """Every file is made, and its place checked, before the first is written."""
    contents: dict[AnyPath, bytes] = {}
    for output in outputs:
        place = Location.of(output)
        if _is_folder(output):
            contents |= {(place / name).url: content for name, content in _every_file(farm, report)}
        else:
            contents[place.url] = _content(Path(output).suffix.lower(), farm, report)
    inputs = {*farm.options.inputs, *farm.hubs.layout.curve_files}
    for path in contents:
        check_destination(path, inputs)
    files = write_files(contents)
    for folder in map(Location.of, filter(_is_folder, outputs)):
        _warn_of_stale_files(folder, {*files, *(os.path.abspath(path) for path in inputs if path)})
    return files


def _warn_of_stale_files(folder: Location, current: Collection[str]) -> None:
    inner = (f"{_TURBINE_FOLDER}/{name}" for name in (folder / _TURBINE_FOLDER).names())
    if stale := [
        name
        for name in (*folder.names(), *inner)
        if any(fnmatch(name, kind) for kind in _CHANGING_FILES)
        and (folder / name).url not in current
    ]:
        _logger.warning(f"{folder}: not from this run, and left as they are: {listed(stale, 5)}.")


def _content(suffix: str, farm: Farm, report: FarmEnergy) -> bytes:
    if suffix in PICTURE_SUFFIXES:
        return farm_picture(report, farm.hubs.metres, suffix[1:])
    if suffix == ".kml":
        if farm.hubs.degrees is None:
            raise InputError(
                f"KML needs latitude and longitude, and {farm.hubs.layout.path} has only x and y. "
                "Pass their --crs, such as EPSG:32654."
            )
        # This brings simplekml, which the other files do without.
        from atlas.sites.farm._kml import farm_kml

        return farm_kml(report, Path(farm.hubs.layout.path).stem)
    if suffix == ".json":
        without_nan = json.loads(json.dumps(report), parse_constant=lambda _: None)
        return json.dumps(without_nan, indent=1).encode() + b"\n"
    if suffix == ".csv":
        return _csv(map(_turbine_row, report["turbines"]))
    return (farm_mwp(farm) if suffix == ".mwp" else farm_mwt(farm)).encode()


def _every_file(farm: Farm, report: FarmEnergy) -> Iterator[tuple[str, bytes]]:
    for suffix in (".json", ".csv", ".png", ".mwp", ".mwt", ".kml"):
        if suffix == ".kml" and farm.hubs.degrees is None:
            _logger.warning("No KML is written, since x and y have no CRS. Pass --crs to have one.")
        else:
            yield f"farm{suffix}", _content(suffix, farm, report)
    for key in ("by_sector", "by_speed", "by_month", "by_hour"):
        if key in report:
            rows = (_breakdown_rows(each["name"], each[key]) for each in report["turbines"])
            yield f"farm_{key}.csv", _csv(chain.from_iterable(rows))
    digits = len(str(len(report["turbines"])))
    for index, name in enumerate(farm.hubs.layout.names):
        # The number keeps apart names that differ only in what a file name cannot hold.
        stem = f"{_TURBINE_FOLDER}/{index + 1:0{digits}}_{safe_file_name(name)}"
        which = slice(index, index + 1)
        yield f"{stem}.mwp", farm_mwp(farm, which).encode()
        yield f"{stem}.mwt", farm_mwt(farm, which, "probability").encode()
        yield f"{stem}_energy_density.mwt", farm_mwt(farm, which, "energy_density").encode()
        yield f"{stem}_production.mwt", farm_mwt(farm, which, "power_production").encode()


def _turbine_row(turbine: TurbineEnergy) -> dict[str, object]:
    row = {key: value for key, value in turbine.items() if not isinstance(value, list | dict)}
    for levels in turbine["exceedance"]:
        for key in ("p75_gwh", "p90_gwh", "p99_gwh"):
            row[key.replace("_", f"_{levels['years']}y_")] = levels[key]
    return row


def _breakdown_rows(name: str, breakdown: Breakdown) -> Iterator[dict[str, object]]:
    columns = {key: values for key, values in breakdown.items() if isinstance(values, list)}
    for values in zip(*columns.values(), strict=True):
        yield {"name": name, **dict(zip(columns, values, strict=True))}


def _cell(value: object) -> str:
    if isinstance(value, str):
        return csv_text(value)
    return "" if isinstance(value, float) and math.isnan(value) else f"{value:.10g}"


def _csv(rows: Iterable[dict[str, object]]) -> bytes:
    table = list(rows)
    return csv_bytes([table[0], *(map(_cell, row.values()) for row in table)])

"""A potential study as tables, a GeoTIFF and a GeoPackage."""

from collections.abc import Mapping, Sequence
from typing import Final

from atlas.formats.gis._vectors import write_geopackage
from atlas.formats.text._safe import csv_bytes, csv_text
from atlas.publish._edition import Edition
from atlas.publish._names import POTENTIAL_FILES
from atlas.store._location import Location
from atlas.store._potential import StoredStudy

_TABLES: Final = ("exclusions", "speeds", "supply", "turbines")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:z.6f}".rstrip("0").rstrip(".")
    return csv_text(value) if isinstance(value, str) else value


def _table(rows: Sequence[Mapping[str, object]], notes: str) -> bytes:
    """The notes go in the first row's last field, where they disturb no reader of tables."""
    lines = [[*map(_cell, row.values()), ""] for row in rows]
    lines[0][-1] = csv_text(notes)
    return csv_bytes([[*rows[0], "notes"], *lines])


def write_potential_files(edition: Edition, release: Location) -> None:
    stored, folder = StoredStudy(release), edition.folder
    study = stored.results()
    figures = [area["figures"] for area in study["areas"]]
    tables: dict[str, Sequence[Mapping[str, object]]] = {
        "areas": figures,
        "whole": [study["whole"]["figures"]],
    }
    for name in _TABLES:
        each = study["whole"], *study["areas"]
        tables[name] = [
            {"area": one["figures"]["area"], **row} for one in each for row in one[name]
        ]
    for name, rows in tables.items():
        if rows:
            (folder / POTENTIAL_FILES[name]).write_bytes(_table(rows, edition.notes))
    (folder / POTENTIAL_FILES["tif"]).write_bytes(stored.map_file.read_bytes())
    with (folder / POTENTIAL_FILES["gpkg"]).writing() as path:
        write_geopackage(path, "potential", stored.shapes(), figures, study["crs"], edition.notes)

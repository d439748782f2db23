"""A potential study as one flat KMZ: the available land, and each area with its figures."""

from collections.abc import Iterator, Mapping
from typing import cast

from atlas.formats.gis._kml import Document, html_text
from atlas.publish._edition import Edition
from atlas.publish._names import POTENTIAL_FILES
from atlas.publish._potential import AVAILABLE, AVAILABLE_SCALE, FIGURES, DrawnStudy, rings_of
from atlas.publish._texts import page_texts
from atlas.publish.kml._cells import OPACITY, look_at
from atlas.publish.kml._legend import LEGEND_FILE, scale_legend
from atlas.store._location import Location
from atlas.store._manifest import PotentialFigures


def _known(figures: PotentialFigures) -> Iterator[tuple[str, float, int]]:
    for key, decimals in FIGURES.items():
        if (value := cast(Mapping[str, float | None], figures)[key]) is not None:
            yield key, value, decimals


def _table(figures: PotentialFigures) -> str:
    rows = (
        f'<tr><td>{page_texts()[key][0]}</td><td align="right">{value:,.{decimals}f}</td></tr>'
        for key, value, decimals in _known(figures)
    )
    return f"<h3>{html_text(figures['area'] or 'All areas')}</h3><table>{''.join(rows)}</table>"


def write_potential_kmz(edition: Edition, release: Location) -> None:
    study, notes = DrawnStudy(release), f"<p>{html_text(edition.notes)}</p>"
    document = Document(
        f"{edition.title}: potential", _table(study.results["whole"]["figures"]) + notes
    )
    look_at(document, study.box)
    pictures = {LEGEND_FILE: scale_legend(AVAILABLE, AVAILABLE_SCALE, None, ())}
    document.legend("Legend", LEGEND_FILE)
    for half, box in enumerate(study.box.split()):
        pictures[f"map{half}.png"] = study.picture(box)
        document.overlay(AVAILABLE.english, f"map{half}.png", box, opacity=OPACITY)
    # With no fill at all, only its border could be clicked.
    balloon = f"$[description]{notes}"
    style = document.style(
        "area", fill="#ffffff", opacity=0.01, line="#111111", width=2, balloon_html=balloon
    )
    folder = document.folder("Areas")
    for area, shape in zip(study.results["areas"], study.shapes, strict=True):
        figures = area["figures"]
        data = {key: f"{value:.{decimals + 1}f}" for key, value, decimals in _known(figures)}
        folder.polygons(
            figures["area"], rings_of(shape), html=_table(figures), style=style, data=data
        )
    (edition.folder / POTENTIAL_FILES["kmz"]).write_bytes(document.kmz(pictures=pictures))

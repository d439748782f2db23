"""Measured climates as pins, each with its rose beside the atlas's."""

from urllib.parse import quote

import numpy as np

from atlas.formats.gis._kml import Document, html_text
from atlas.publish._climates import ComparedClimate
from atlas.publish.kml._balloon import plain_rose


def _column(title: str, height: float, mean: float, shares: list[float], top: float) -> str:
    rose = plain_rose(np.array(shares), top)
    return f"<td>{html_text(title)} at {height:g} m: <b>{mean:.2f}</b> m/s<br>{rose}</td>"


def _balloon(climate: ComparedClimate, base: str | None) -> str:
    sides = [("Measured", climate["height"], climate["mean_speed"], climate["sector_frequency"])]
    if own := climate["modelled"]:
        title = f"Terrain grid {own['area']}" if own["area"] else "Atlas"
        sides.append((title, own["height"], own["mean_speed"], own["sector_frequency"]))
    top = max(max(side[-1]) for side in sides)
    columns = "".join(_column(*side, top) for side in sides)
    name, about = html_text(climate["name"]), html_text(climate["description"])
    link = f'<p><a href="{base}{quote(climate["download"])}">Download</a></p>'
    return f"<h3>{name}</h3><p>{about}</p><table><tr>{columns}</tr></table>{link * bool(base)}"


def add_climates(document: Document, climates: list[ComparedClimate], base: str | None) -> None:
    """``base`` is the way from the document to the products; None if it travels alone."""
    if not climates:
        return
    style = document.style("climate", icon="#ffffff", balloon_html="$[description]")
    folder = document.folder("Measured climates")
    for one in climates:
        data = {"height": f"{one['height']:g}", "mean_speed": f"{one['mean_speed']:.3f}"}
        html = _balloon(one, base)
        folder.point(one["name"], one["lat"], one["lon"], html=html, style=style, data=data)

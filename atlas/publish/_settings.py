"""The job file's [publish] and [publish.web] tables."""

from collections.abc import Sequence
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field, field_validator

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._settings import JobPath, OneOrMany, Section
from atlas.publish._other_atlases import content_digest, is_web_address
from atlas.store._format import digest_of

MAX_HOURLY_CELLS = 5_000_000
Product = Literal["map", "report", "kml", "geotiff", "netcdf", "csv", "grids"]


class WebSettings(Section):
    background: Literal["none", "gsi", "osm"] = Field(
        default="none", description='Under the map: "gsi" (Japan), "osm" (OpenStreetMap) or "none".'
    )
    language: Literal["auto", "en", "ja"] = Field(
        default="auto",
        description='What the map and report show first; "auto" follows the browser.',
    )
    credit: str = Field(
        default="",
        max_length=2000,
        description="The publisher, or the data's licence. The KML and downloads carry it too.",
    )
    areas: JobPath | None = Field(
        default=None,
        description="Polygons (GeoJSON, .shp, .gpkg, .kml), each of which gets a regional series.",
    )
    area_name: str | None = Field(
        default=None, description='The property that names a polygon. Default: "name".'
    )
    other_atlases: Annotated[list[JobPath], OneOrMany] = Field(
        default=[],
        max_length=100,
        description="More regions on the map: output folders, or https:// addresses of their maps.",
    )

    hourly: bool = Field(
        default=False, description="Offer each cell's latest year, about 35 kB a cell and height."
    )

    @field_validator("other_atlases")
    @classmethod
    def _fit_to_publish(cls, places: list[str]) -> list[str]:
        for address in filter(is_web_address, places):
            if "@" in address.split("/")[2] or "?" in address:
                raise ValueError("must hold no password or query, since visitors see the address")
        return places

    def check(self, mesh: Mesh | None) -> dict[str, object]:
        """Refuse what would fail at publishing. Gives JSON that changes when the pages would."""
        if self.hourly and mesh and mesh.lat.size > MAX_HOURLY_CELLS:
            raise InputError(
                f"[publish.web] hourly serves {MAX_HOURLY_CELLS:,} cells at most, and the atlas "
                f"has {mesh.lat.size:,}. Leave it out; windatlas point --hourly gives any cell."
            )
        others = [
            place if is_web_address(place) else content_digest(place)
            for place in self.other_atlases
        ]
        return self.model_dump() | {"areas": self._areas_digest(mesh), "other_atlases": others}

    def _areas_digest(self, mesh: Mesh | None) -> str | None:
        if not (self.areas and mesh):
            return None
        from atlas.publish._polygons import read_named_areas

        areas = read_named_areas(self.areas, self.area_name)
        if not any(area.covers(mesh.lat, mesh.lon).any() for area in areas.values()):
            raise InputError(
                f"{self.areas}: no polygon holds the centre of a cell. The atlas spans longitudes "
                f"{mesh.lon.min():g} to {mesh.lon.max():g} and latitudes {mesh.lat.min():g} to "
                f"{mesh.lat.max():g}. Check the polygons' place, or leave out [publish.web] areas."
            )
        return digest_of([[name, area.shape.wkb_hex] for name, area in areas.items()])


class PublishSettings(Section):
    title: str = Field(
        default="Wind atlas", max_length=200, description="The name on every product."
    )
    height: float | None = Field(
        default=None,
        gt=0,
        description="The height that maps show first. Default: the nearest to the hub or 100 m.",
    )
    heights: Annotated[tuple[Annotated[float, Field(gt=0)], ...], OneOrMany] = Field(
        default=(), description="Those of the atlas's heights that get maps. Default: all."
    )
    min_speed: float = Field(
        default=5.5, ge=0, le=30, description="In m/s. Lower mean speeds are grey on the maps."
    )
    products: Annotated[tuple[Product, ...], OneOrMany] = Field(
        default=get_args(Product), description="What is made. Default: all."
    )
    web: WebSettings = Field(default=WebSettings(), description="The web map and the report.")

    @field_validator("products")
    @classmethod
    def _in_order(cls, chosen: tuple[Product, ...]) -> tuple[Product, ...]:
        """So that another order makes no new release."""
        if not chosen:
            raise ValueError("is empty; name a product, or build with --no-publish")
        return tuple(product for product in get_args(Product) if product in chosen)

    def levels(self, heights: Sequence[float]) -> list[int]:
        """The indices of those of an atlas's heights that are published."""
        same = np.isclose(np.reshape(self.heights or heights, (-1, 1)), heights, rtol=1e-5)
        if not (found := same.any(axis=1)).all():
            raise InputError(
                f"[publish] heights: the atlas has no height of {self.heights[found.argmin()]:g} m."
                f" Choose from {', '.join(f'{height:g}' for height in heights)}, or add it to "
                "[climate] hub_heights."
            )
        return np.flatnonzero(same.any(axis=0)).tolist()

    def check(self, mesh: Mesh | None) -> dict[str, object]:
        """Refuse what would fail at publishing. Gives JSON that changes when the products would."""
        return self.model_dump() | {"web": self.web.check(mesh)}

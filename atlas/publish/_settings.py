"""The job file's [publish] table."""

from typing import Any

from pydantic import Field

from atlas._mesh import Mesh
from atlas._settings import Section
from atlas.publish._site_settings import WebSettings


class PublishSettings(Section):
    title: str = Field(
        default="Wind atlas", max_length=200, description="The name on every product."
    )
    height: float | None = Field(
        default=None,
        gt=0,
        description="The height that maps show first. Default: the nearest to the hub or 100 m.",
    )
    min_speed: float = Field(
        default=5.5, ge=0, le=30, description="In m/s. Lower mean speeds are grey on the maps."
    )
    web: WebSettings = Field(default=WebSettings(), description="The web map and the report.")

    def check(self, mesh: Mesh) -> Any:
        """Refuse what would fail at publishing. Gives JSON that changes when the products would."""
        return self.model_dump() | {"web": self.web.check(mesh)}

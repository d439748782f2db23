"""The job file's [publish] table."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._settings import OneOrMany, Section
from atlas.publish.webmap._settings import WebSettings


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
    web: WebSettings = Field(default=WebSettings(), description="The web map and the report.")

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

    def check(self, mesh: Mesh) -> Any:
        """Refuse what would fail at publishing. Gives JSON that changes when the products would."""
        return self.model_dump() | {"web": self.web.check(mesh)}

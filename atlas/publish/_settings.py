"""The job file's [publish] table."""

from typing import Any

from pydantic import Field

from atlas._mesh import Mesh
from atlas._settings import Section


class PublishSettings(Section):
    title: str = Field("Wind atlas", max_length=200, description="The name on every product.")

    def check(self, mesh: Mesh) -> Any:
        """Refuse what would fail at publishing. Gives JSON that changes when the products would."""
        return self.model_dump()

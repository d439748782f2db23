"""A release in, its products out."""

from typing import Any

from atlas._tasks import Runner
from atlas.publish._settings import PublishSettings
from atlas.store._location import Location
from atlas.store._output import Release


def write_products(
    release: Release, folder: Location, settings: PublishSettings, runner: Runner
) -> dict[str, Any]:
    """Gives ``open``, the files to look at first by label, and ``warnings``."""
    return {"open": {}, "warnings": []}

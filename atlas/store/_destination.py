"""Where a command may write a file that its user names."""

import os
from collections.abc import Iterable

from atlas._errors import InputError
from atlas._paths import AnyPath, same_file
from atlas.store._location import Location


def check_destination(destination: AnyPath, inputs: Iterable[AnyPath | None]) -> Location:
    """Refuse, before any work, a file that cannot be written, or whose writing loses something."""
    file = Location.of(destination)
    if not file.is_local:
        _ = file.filesystem  # Refuses a kind of URL that cannot be opened.
        return file
    path = file.url
    if os.path.isdir(path):
        raise InputError(f"{destination} is a folder. Name a file to write.")
    if any(source is not None and same_file(source, path) for source in inputs):
        raise InputError(f"{destination} is an input, and would be lost. Name another output.")
    while not os.path.exists(path := os.path.dirname(path)):
        pass
    if not os.path.isdir(path):
        raise InputError(f"{destination} cannot be written: {path} is not a folder. Name another.")
    return file

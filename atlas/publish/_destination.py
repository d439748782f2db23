"""Where a command may write a file that it makes from a release."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas.publish._hourly import output_folder
from atlas.store._destination import check_destination
from atlas.store._location import Location
from atlas.store._output import Release


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def destination(path: AnyPath, suffixes: Sequence[str], release: Release) -> Location:
    """Refuses a file that cannot be written, or whose writing would lose something."""
    file, output = Location.of(path), output_folder(release)
    if suffix_of(file.name) not in suffixes:
        raise InputError(f"{path}: the suffix chooses the format. Use {', '.join(suffixes)}.")
    if f"{file.real}/".startswith((f"{release.location.real}/", f"{output}/releases/")):
        raise InputError(f"{path} is inside a release, which never changes. Name another place.")
    inputs = (os.path.join(output.url, text) for text in _strings(release.manifest["job"]))
    return check_destination(path, inputs)

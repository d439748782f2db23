"""Where a command may write a file that it makes from a release."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from atlas._errors import InputError
from atlas._paths import AnyPath, same_file, suffix_of
from atlas.publish._hourly import output_folder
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
    if not file.is_local:
        return file
    inputs = (os.path.join(output.url, text) for text in _strings(release.manifest["job"]))
    if any(same_file(file.url, source) for source in inputs):
        raise InputError(f"{path} is an input of the atlas, and would be lost. Name another file.")
    folder = file.parent
    while not folder.exists():
        folder = folder.parent
    if os.path.isdir(file.url) or not os.path.isdir(folder.url):
        raise InputError(f"{path} is a folder, or lies under a file. Name a file to write.")
    return file

"""The files that a site command writes: checked before any work, and written after all of it."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas.store._destination import check_destination
from atlas.store._location import Location


def check_outputs(
    outputs: Iterable[AnyPath], suffixes: Collection[str], inputs: Sequence[AnyPath | None]
) -> None:
    for path in outputs:
        check_destination(path, inputs)
        if suffix_of(path) not in suffixes:
            raise InputError(
                f"{path}: the suffix says what to write. Use one of {', '.join(suffixes)}."
            )


def write_files(contents: Mapping[AnyPath, bytes]) -> list[str]:
    """Everything is made before anything is written, so a failure leaves no part behind."""
    located = {Location.of(path): content for path, content in contents.items()}
    for location, content in located.items():
        location.write_bytes(content)
    return [str(location) for location in located]

"""What the stages that open a source share."""

from collections.abc import Iterable

from atlas._errors import InputError
from atlas.sources.containers._files import SourceFile
from atlas.store._location import Location


def require_outside(files: Iterable[SourceFile], written: Location, what: str) -> None:
    """Nothing may be written into a source's own store."""
    for file in files:
        if file.is_store and f"{written.url}/".startswith(f"{file.url.rstrip('/')}/"):
            raise InputError(
                f"The {what} {written} is, or lies in, the source {file}. Name another."
            )

"""Named arrays in the flow cache."""

import io
import zipfile
from collections.abc import Callable, Mapping

import numpy as np

from atlas._errors import AtlasError
from atlas.store._location import Location


def save_arrays(file: Location, arrays: Mapping[str, np.ndarray]) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    file.write_bytes(buffer.getvalue())


def load_arrays(file: Location) -> dict[str, np.ndarray]:
    """A damaged file is removed, so that the next run makes it anew."""
    try:
        with np.load(io.BytesIO(file.read_bytes())) as archive:
            return dict(archive)
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        file.remove()
        raise AtlasError(
            f"{file} was damaged ({error}), and has been removed. Run the command again."
        ) from error


def cached_arrays(
    file: Location, make: Callable[[], Mapping[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    if not file.exists():
        save_arrays(file, make())
    return load_arrays(file)

"""Named arrays in the flow cache."""

import io
import zipfile

import numpy as np

from atlas._errors import AtlasError
from atlas.stages.terrain.flow._models import Arrays
from atlas.store._location import Location


def save_arrays(file: Location, arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    file.write_bytes(buffer.getvalue())


def load_arrays(file: Location) -> dict[str, np.ndarray]:
    """A damaged file is removed, so that the next build makes it anew."""
    try:
        with np.load(io.BytesIO(file.read_bytes())) as archive:
            return dict(archive)
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        file.remove()
        raise AtlasError(
            f"{file} was damaged ({error}), and has been removed. Run the build again."
        ) from error

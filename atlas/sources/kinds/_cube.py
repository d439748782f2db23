"""The cube that ``windatlas ingest`` writes.

Its time array is written last, so that array's length and attributes say what is complete.
"""

from atlas._errors import AtlasError, InputError
from atlas.sources.containers import _storage
from atlas.sources.containers._container import Container
from atlas.sources.containers._files import INGEST_FOLDER, SourceFile

NAME = "Ingested cube"
FORMAT_KEY, FORMAT_VERSION = "windatlas_cube_format", 1
NORTH_DOUBT_KEY = "north_doubt_degrees"
JOURNAL = f"{INGEST_FOLDER}/replacing.json"
"""Exists while chunks of past data are being swapped."""


def _is_being_revised(file: SourceFile) -> bool:
    return _storage.exists(_storage.child(file.url, JOURNAL))


def matches(container: Container) -> bool:
    is_store = container.file.is_store
    return is_store and FORMAT_KEY in container.attrs and "time" in container.variables


def adapt(container: Container, heights: list[float] | None) -> None:
    if container.attrs[FORMAT_KEY] > FORMAT_VERSION:
        raise InputError("This cube was made by a newer windatlas. Upgrade windatlas.")
    if _is_being_revised(container.file):
        raise InputError(
            "An ingest is replacing a period, or was stopped while doing so. "
            "Wait for it, or run it again."
        )
    time = container.variables["time"]
    edges = time.attrs.get("empty_steps", [])
    container.empty_steps = list(zip(edges[::2], edges[1::2], strict=True))
    container.revision = time.attrs.get("revision", 0)
    container.assumptions = tuple(container.attrs.get("assumptions", "").splitlines())
    container.north_doubt_degrees = container.attrs.get(NORTH_DOUBT_KEY, 0.0)
    growing = [v for v in container.variables.values() if v.dims[:1] == ("time",)]
    length = min(variable.shape[0] for variable in growing)
    for variable in growing:
        variable.shape = (length, *variable.shape[1:])


def check_unrevised(file: SourceFile, revision: int) -> None:
    """Raise if what was just read may be a mixture of old and new data."""
    from atlas.sources.containers.zarr._store import ZarrStore

    if _is_being_revised(file) or (
        ZarrStore(file).array("time").variable.attrs.get("revision", 0) != revision
    ):
        raise AtlasError(f"{file} was revised while it was being read. Run the command again.")

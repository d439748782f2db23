"""Format versions and content digests, which every stored thing carries."""

import json
from collections.abc import Mapping
from typing import Any

import xxhash

from atlas._errors import AtlasError, InputError
from atlas._version import __version__
from atlas.store._location import Location
from atlas.store._manifest import Versioned

FORMAT_VERSION = 1


def digest_of(document: object) -> str:
    """A short hash of JSON-ready data, whatever the order of its keys."""
    return xxhash.xxh3_128_hexdigest(json.dumps(document, sort_keys=True).encode())


def versions() -> Versioned:
    return {"format_version": FORMAT_VERSION, "windatlas_version": __version__}


def versioned(document: Mapping[str, object]) -> dict[str, object]:
    return {**versions(), **document}


def refuse_newer(version: int, place: object) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{place} has format version {version}, and windatlas {__version__} "
            f"reads up to version {FORMAT_VERSION}. Upgrade windatlas; nothing was changed."
        )


def read_versioned(file: Location) -> Any:
    """A JSON file written from ``versioned``. A missing file is ``FileNotFoundError``."""
    try:
        document = file.read_json()
        refuse_newer(document["format_version"], file)
    except (ValueError, KeyError, TypeError) as error:
        raise AtlasError(
            f"{file} is damaged ({type(error).__name__}: {error}). Restore it from a backup."
        ) from error
    return document

"""Format versions and content digests, which every stored thing carries."""

import json
from typing import Any

import xxhash

from atlas._errors import AtlasError, InputError
from atlas._version import __version__
from atlas.store._location import Location

FORMAT_VERSION = 1


def digest_of(document: Any) -> str:
    """A short fingerprint of JSON-ready data, whatever the order of its keys."""
    return xxhash.xxh3_128_hexdigest(json.dumps(document, sort_keys=True).encode())


def versioned(document: dict[str, Any]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "windatlas_version": __version__, **document}


def refuse_newer(document: dict[str, Any], place: object) -> None:
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{place} has format version {document['format_version']}, and windatlas {__version__} "
            f"reads up to version {FORMAT_VERSION}. Upgrade windatlas; nothing was changed."
        )


def read_versioned(file: Location) -> Any:
    """A JSON file written from ``versioned``. A missing file is ``FileNotFoundError``."""
    try:
        document = file.read_json()
        refuse_newer(document, file)
    except (ValueError, KeyError, TypeError) as error:
        raise AtlasError(
            f"{file} is damaged ({type(error).__name__}: {error}). Restore it from a backup."
        ) from error
    return document

"""The errors that users see. Each message names the file, the place, the cause and the fix."""

import importlib
import logging
from types import ModuleType


class AtlasError(Exception):
    """The work could not be done. The command line prints the message and exits with 1."""


class InputError(AtlasError):
    """A file, setting or argument is wrong. The command line exits with 2."""


def warn(warnings: list[str]) -> list[str]:
    """Log what a report also holds."""
    for warning in warnings:
        logging.getLogger("atlas").warning("%s", warning)
    return warnings


def is_storage_fault(error: BaseException) -> bool:
    """Whether a disk, a network or an object store failed, rather than the program."""
    library = type(error).__module__.split(".")[0]
    return isinstance(error, OSError) or library in ("aiobotocore", "aiohttp", "botocore")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra, which is not installed. "
            f"In the windatlas checkout, run: pip install '.[{extra}]'"
        ) from error

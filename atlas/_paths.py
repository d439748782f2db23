"""What every room knows of file names."""

import glob
import os

AnyPath = str | os.PathLike[str]

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
OUTPUT_MARKER = "windatlas.json"
"""The file that marks a folder as the output of a build."""


def suffix_of(path: AnyPath) -> str:
    return os.path.splitext(path)[1].lower()


def is_folder_key(key: str) -> bool:
    """An object store's console makes a folder as an empty object with such a key."""
    return key.endswith("/")


def same_file(one: AnyPath, other: AnyPath) -> bool:
    one, other = os.path.expanduser(one), os.path.expanduser(other)
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def expand_glob(pattern: str) -> list[str]:
    """A file of this very name, or else the matches. A real folder's brackets are no pattern."""
    if os.path.exists(pattern):
        return [pattern]
    folder, name = os.path.split(pattern)
    return glob.glob(os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern)

"""Find the files and stores that a source's paths name."""

import glob
import os
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from atlas._errors import InputError
from atlas._paths import OUTPUT_MARKER
from atlas._redact import redact
from atlas._settings import is_url
from atlas.sources.containers import _storage
from atlas.sources.containers._copies import local_copy, stream_opener

INGEST_FOLDER = ".ingest"
_STORE_MARKS = ("zarr.json", ".zgroup", ".zarray", INGEST_FOLDER)
_ICECHUNK_MARKS = ("refs/branch.main/ref.json", "repo")
_REFERENCES = re.compile(rb'\s*\{.*?("refs"\s*:|"\.zgroup"\s*:|"gen"\s*:\s*\[)', re.S)
_DATA_NAME = re.compile(
    r"\.(nc[34]?|netcdf|cdf|h5|hdf5?|he5|gri?b[12]?|zip)(\.gz|\.bz2)?$|^wrfout", re.I
)
_UNFINISHED = re.compile(r"^\.|\.(part|partial|tmp|crdownload|idx|md5|sha256|xml|json)$|~$", re.I)
_OUTPUT_PART = re.compile(r"/(releases|latest|tallies|work|cache)(?=/|$)")
_SIGNATURES = {b"CDF": "netcdf", b"\x89HDF": "netcdf", b"GRIB": "grib", b"PK\x03\x04": "zip"}


class SourceGone(InputError):
    """Nothing lies at a source's path."""


class NothingFound(SourceGone):
    """A folder or a glob has no data."""


class SourceFile(NamedTuple):
    """A Zarr store, a file, or what a ZIP, gzip or bzip2 file holds."""

    url: str
    stamp: str | None = None
    """As the file was when it was found. A store has none: each of its chunks has its own."""
    member: str | None = None
    group: str = ""
    store: Literal["Zarr", "zipped Zarr", "Icechunk", "Kerchunk references"] = "Zarr"
    """Its kind, if it is a store."""

    @property
    def is_store(self) -> bool:
        return self.stamp is None

    def __str__(self) -> str:
        inside = "/".join(filter(None, (self.member, self.group)))
        return redact(self.url) + (f" ({inside})" if inside else "")


def format_of(path: str) -> str | None:
    """netcdf, grib, zip or references, by a local file's first bytes: names often mislead."""
    with open(path, "rb") as file:
        head = file.read(516)
        if head.lstrip().startswith(b"{"):
            return "references" if _REFERENCES.match(head + file.read(100_000)) else None
    for start, name in _SIGNATURES.items():
        if head.startswith(start):
            return name
    # HDF5 may follow a user block, and GRIB a bulletin header.
    if head[512:] == b"\x89HDF":
        return "netcdf"
    return "grib" if re.search(b"GRIB...[\1\2]", head, re.S) else None


def members(file: SourceFile) -> list[SourceFile]:
    """The data files and stores inside a compressed file, or else the file itself."""
    if file.is_store:
        return [file]
    with local_copy(file.url, file.stamp) as path:
        if stream_opener(path):
            return [file._replace(member=os.path.splitext(os.path.basename(str(file)))[0])]
        if (format := format_of(path)) == "references":
            return [SourceFile(file.url, store="Kerchunk references")]
        if format != "zip":
            return [file]
        try:
            with zipfile.ZipFile(path) as archive:
                names = sorted(archive.namelist())
        except zipfile.BadZipFile as error:
            raise InputError(f"{file} is a damaged ZIP file ({error}). Fetch it again.") from None
    marked = {folder for folder, name in map(posixpath.split, names) if name in _STORE_MARKS}
    if tops := [top for top in marked if not top or posixpath.dirname(top) not in marked]:
        return [
            SourceFile(file.url, None, top or None, store="zipped Zarr") for top in sorted(tops)
        ]
    names = [name for name in names if _has_data_name(os.path.basename(name))]
    if not names:
        raise InputError(
            f"{file} is a ZIP file with no Zarr, NetCDF, HDF5 or GRIB in it. Unzip it."
        )
    return [file._replace(member=name) for name in names]


def _has_data_name(name: str) -> bool:
    return bool(_DATA_NAME.search(name)) and not _UNFINISHED.search(name)


def _is_data(url: str) -> bool:
    name = os.path.basename(url)
    if _has_data_name(name) or _UNFINISHED.search(name) or is_url(url):
        return _has_data_name(name)
    return os.path.isfile(url) and format_of(url) in ("netcdf", "grib")


def _has_any(url: str, marks: Iterable[str]) -> bool:
    return any(_storage.exists(_storage.child(url, mark)) for mark in marks)


def _walk(folder: str, seen: set[str]) -> Iterator[SourceFile]:
    if (real := _identity(folder)) in seen:
        return
    seen.add(real)
    entries = _storage.entries(folder)
    if any(mark in entries for mark in _STORE_MARKS):
        yield SourceFile(folder)
    elif "snapshots" in entries and _has_any(folder, _ICECHUNK_MARKS):
        yield SourceFile(folder, store="Icechunk")
    elif ".zmetadata" in entries:
        raise InputError(
            f"{redact(folder)} is no Zarr store. If it holds Kerchunk references as Parquet, "
            "save them as JSON."
        )
    elif OUTPUT_MARKER not in entries:  # An atlas may lie beside its source.
        for name, stamp in sorted(entries.items()):
            url = _storage.child(folder, name)
            if stamp is None and not name.startswith("."):
                yield from _walk(url, seen)
            elif stamp is not None and _is_data(url):
                yield SourceFile(url, stamp)


def _identity(url: str) -> str:
    return url.rstrip("/") if is_url(url) else os.path.realpath(url)


def _at(url: str, seen: set[str]) -> Iterable[SourceFile]:
    name = redact(url).rsplit("/", 1)[-1]
    is_file = _has_data_name(name) or name.endswith(".json")
    if is_url(url) and not is_file and _has_any(url, _STORE_MARKS):
        return [SourceFile(url)]
    stamp = _storage.stamp(url)
    return _walk(url, seen) if stamp is None else [SourceFile(url, stamp)]


def _is_in_output(url: str) -> bool:
    """A glob that searches to any depth would match the files of an atlas beside its source."""
    folders = (url[: match.start()] for match in _OUTPUT_PART.finditer(url))
    return any(_storage.exists(_storage.child(folder, OUTPUT_MARKER)) for folder in folders)


def _expand(path: str, seen: set[str]) -> list[SourceFile]:
    if not glob.has_magic(redact(path)) or (not is_url(path) and os.path.exists(path)):
        return list(_at(path, seen))
    if path.endswith(".json"):  # References lie beside what they refer to, so they must be named.
        return [file for url in _storage.matching(path) for file in _at(url, seen)]
    matches = [url for url in _storage.matching(path) if not _UNFINISHED.search(url.split("/")[-1])]
    found = [file for url in matches if not _is_in_output(url) for file in _at(url, seen)]
    return [file for file in found if file.is_store or is_url(file.url) or _is_data(file.url)]


def find_files(paths: Sequence[str], *, leave_out: str | None = None) -> list[SourceFile]:
    """Each file or store once, in order of name. Folders are searched to any depth."""
    found: dict[str, SourceFile] = {}
    for given in paths:
        path = given.removeprefix("file://")
        if leave_out and len(paths) > 1 and _identity(path) == _identity(leave_out):
            continue
        try:
            files = _expand(path, {_identity(leave_out)} if leave_out else set())
        except (FileNotFoundError, NotADirectoryError) as error:
            missing = redact(str(error.filename or path))
            raise SourceGone(f"{missing} does not exist. Check the source's path.") from None
        except PermissionError as error:
            raise InputError(
                f"{redact(path)} cannot be read ({error}). Allow reading it."
            ) from None
        if not files:
            raise NothingFound(
                f"{redact(path)} holds or matches no Zarr store and no NetCDF, HDF5 or GRIB file. "
                "Check the source's path."
            )
        found |= {_identity(file.url): file for file in files}
    return sorted(found.values(), key=lambda file: file.url)

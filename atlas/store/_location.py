"""A file or folder on a disk or in an object store."""

import contextlib
import errno
import io
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atlas._errors import AtlasError, InputError, import_extra
from atlas._paths import AnyPath, is_folder_key
from atlas._settings import is_url

PARTIAL_SUFFIX = ".partial"
_LASTING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


@dataclass(frozen=True)
class Location:
    """An absolute path or an fsspec URL. A file written here appears whole or not at all."""

    url: str

    @classmethod
    def of(cls, path: "AnyPath | Location") -> "Location":
        if isinstance(path, Location):
            return path
        text = os.fspath(path).removeprefix("file://")
        if not is_url(text):
            return cls(os.path.abspath(os.path.expanduser(text)))
        if re.match(r"\w+://([^/]*@|[^/]*:.*@)", text) or "?" in text:
            raise InputError(
                "An output URL must not hold credentials or a query. Give credentials through the "
                "environment, as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, for example."
            )
        return cls(text.rstrip("/"))

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return os.path.basename(self.url)

    @property
    def is_local(self) -> bool:
        return not is_url(self.url)

    @property
    def real(self) -> "Location":
        """The same place, with links followed."""
        return Location(os.path.realpath(self.url)) if self.is_local else self

    @property
    def parent(self) -> "Location":
        return Location(os.path.dirname(self.url))

    @property
    def filesystem(self) -> Any:
        import fsspec

        protocol = "file" if self.is_local else self.url.split("://")[0]
        if protocol == "s3":
            import_extra("s3fs", "s3", f"{self}: S3")
        try:
            # Other processes write here too, so no listing may be remembered.
            return fsspec.filesystem(protocol, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self}: this kind of URL cannot be opened: {error}") from error

    def exists(self) -> bool:
        return os.path.exists(self.url) if self.is_local else self.filesystem.exists(self.url)

    def names(self) -> list[str]:
        """What the folder holds directly, sorted; nothing if it does not exist."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            paths = self.filesystem.ls(self.url, detail=False)
            return sorted(path.rsplit("/", 1)[-1] for path in paths if not is_folder_key(path))
        except FileNotFoundError:
            return []

    def files(self) -> dict[str, int]:
        """The size of every file below the folder, by relative path."""
        root = self.filesystem._strip_protocol(self.url).rstrip("/")
        found = self.filesystem.find(self.url, detail=True)
        return {
            path[len(root) + 1 :]: found[path]["size"]
            for path in sorted(found)
            if not is_folder_key(path)
        }

    def open(self) -> io.BufferedReader:
        return open(self.url, "rb") if self.is_local else self.filesystem.open(self.url, "rb")

    def read_bytes(self, start: int | None = None, stop: int | None = None) -> bytes:
        if not self.is_local:
            return self.filesystem.cat_file(self.url, start=start, end=stop)
        with self.open() as file:
            file.seek(start or 0)
            return file.read(-1 if stop is None else stop - (start or 0))

    def read_json(self) -> Any:
        return json.loads(self.read_bytes())

    def write_bytes(self, content: bytes) -> None:
        if self.is_local:
            with self.writing() as path:
                path.write_bytes(content)
        else:
            self.filesystem.pipe_file(self.url, content)

    def write_json(self, document: object) -> None:
        text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
        self.write_bytes(text.encode(errors="backslashreplace") + b"\n")

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """A local path to write, which becomes this file if the block ends without an error."""
        folder = os.path.dirname(self.url) if self.is_local else tempfile.gettempdir()
        path = Path(folder, f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        try:
            os.makedirs(folder, exist_ok=True)
            yield path
            if self.is_local:
                os.replace(path, self.url)
            else:
                self.filesystem.put_file(str(path), self.url)
        except OSError as error:
            if error.errno not in _LASTING_FAULTS:
                raise
            fix = "Free some space" if error.errno in _LASTING_FAULTS[:3] else "Allow writing there"
            raise AtlasError(
                f"{self} cannot be written: {error.strerror}. {fix}, then run the command again."
            ) from error
        finally:
            with contextlib.suppress(OSError):
                path.unlink()

    def rename(self, target: "Location") -> "Location":
        """Move a local file or folder at one stroke."""
        os.makedirs(os.path.dirname(target.url), exist_ok=True)
        os.rename(self.url, target.url)
        return target

    def flush(self) -> None:
        """Wait until a local folder is on the disk itself, so that a power cut spares it."""

        def flush_file(name: str) -> None:
            with open(os.path.join(self.url, name), "rb+") as file:
                os.fsync(file.fileno())

        # A journalling file system commits concurrent requests together.
        with ThreadPoolExecutor(32) as pool:
            list(pool.map(flush_file, self.files()))

    def copy_files(self, names: list[str], target: "Location") -> None:
        """Within an object store, which does the copying itself."""
        self.filesystem.copy(
            *([(folder / name).url for name in names] for folder in (self, target))
        )

    def _remove_objects(self) -> None:
        """A bulk delete that is refused looks like success; a single one gives the reason."""
        self.filesystem.rm(self.url, recursive=True)
        left, reason = self.filesystem.find(self.url), "it is still there"
        try:
            for path in left:
                self.filesystem.rm_file(path)
            left = left and [p for p in self.filesystem.find(self.url) if not is_folder_key(p)]
        except OSError as error:
            reason = str(error).rstrip(".")
        if left:
            raise AtlasError(
                f"{self} cannot be deleted: {reason}. Allow deleting there (s3:DeleteObject, and "
                "no object lock), then run the command again."
            )

    def remove(self) -> None:
        """Delete the file, or the folder with all it holds. Nothing being there is no error."""
        with contextlib.suppress(FileNotFoundError):
            if not self.is_local:
                self._remove_objects()
            elif os.path.isdir(self.url) and not os.path.islink(self.url):
                shutil.rmtree(self.url)
            else:
                os.unlink(self.url)

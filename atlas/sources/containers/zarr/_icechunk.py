"""The latest commit on the main branch of an Icechunk repository."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any

from atlas._errors import InputError, import_extra
from atlas._redact import redact
from atlas._settings import is_url
from atlas.sources.containers.zarr._keys import Keys, Stamps


def _storage_of(icechunk: Any, url: str) -> Any:
    if not is_url(url):
        return icechunk.local_filesystem_storage(url)
    if not (match := re.fullmatch(r"s3a?://([^/]+)/?(.*?)/?", url)):
        raise InputError(f"{redact(url)}: Icechunk is read from a disk or S3. Copy it to either.")
    endpoint = os.environ.get("AWS_ENDPOINT_URL")
    return icechunk.s3_storage(
        bucket=match[1],
        prefix=match[2],
        endpoint_url=endpoint,
        allow_http=bool(endpoint and endpoint.startswith("http:")),
        force_path_style=bool(endpoint),
        from_env=True,
    )


def _awaited(call: Any) -> Any:
    from zarr.core.sync import sync

    return sync(call)


async def _gathered(names: AsyncIterator[str]) -> list[str]:
    return [name async for name in names]


class IcechunkKeys(Keys):
    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._icechunk = import_extra("icechunk", "icechunk", f"{redact(url)}: Icechunk")
        self._icechunk.set_logs_filter("error")
        with self._reading():
            self._repository = self._icechunk.Repository.open(_storage_of(self._icechunk, url))
            self._session = self._repository.readonly_session("main")
        self._store = self._session.store
        self._listings: dict[str, set[str]] = {}

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except self._icechunk.IcechunkError as error:
            reason = redact(" ".join(str(error).split("context:")[0].split()))
            raise InputError(
                f"{redact(self.url)} cannot be read as Icechunk ({reason}). Restore it. If its "
                "chunks are virtual, name the files that hold them instead."
            ) from None

    def read(self, key: str, part: Any = None) -> bytes | None:
        from zarr.core.buffer import default_buffer_prototype

        if key.rpartition("/")[2].startswith(".z"):  # It refuses the names of Zarr 2.
            return None
        with self._reading():
            content = _awaited(self._store.get(key, default_buffer_prototype(), part))
        return None if content is None else content.to_bytes()

    def read_part(self, key: str, start: int, length: int) -> bytes | None:
        from zarr.abc.store import RangeByteRequest, SuffixByteRequest

        part = SuffixByteRequest(length) if start < 0 else RangeByteRequest(start, start + length)
        return self.read(key, part)

    def folders(self, group: str) -> list[str]:
        with self._reading():
            return sorted(set(_awaited(_gathered(self._store.list_dir(group)))) - {"zarr.json"})

    def below(self, array: str) -> set[str]:
        if array not in self._listings:
            with self._reading():
                keys = _awaited(_gathered(self._store.list_prefix(f"{array}/")))
            self._listings[array] = {key[len(array) + 1 :] for key in keys}
        return self._listings[array]

    @functools.cached_property
    def _writers(self) -> dict[str | None, str]:
        """The commit that last wrote each chunk. Under None is the oldest that is remembered."""
        found: dict[str | None, str] = {None: self._session.snapshot_id}
        history = self._repository.ancestry(snapshot_id=self._session.snapshot_id)
        for commit, parent in itertools.pairwise(each.id for each in history):
            change = self._repository.diff(from_snapshot_id=parent, to_snapshot_id=commit)
            for array, places in change.updated_chunks.items():
                for place in places:
                    found.setdefault("/".join([array[1:], "c", *map(str, place)]), commit)
            found[None] = commit
        return found

    def stamps(self, array: str, chunks: Iterable[str]) -> Stamps:
        with self._reading():
            writers, held = self._writers, self.below(array)
        return {
            chunk: writers.get(f"{array}/{chunk}", writers[None]) if chunk in held else None
            for chunk in chunks
        }

    def for_library(self, array: str) -> Any:
        from zarr.storage import StorePath

        return StorePath(self._store, array)

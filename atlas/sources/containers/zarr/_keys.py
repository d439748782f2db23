"""Where a store's metadata and chunks are kept, each under a key such as ``u100/c/0/0/0``."""

import contextlib
import os
import posixpath
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

from atlas._redact import redact
from atlas._settings import is_url
from atlas.sources.containers import _storage

Stamps = dict[str, str | None]


class Keys:
    """Keys that are all known at once. A kind of store gives ``every``, ``read`` and ``stamps``."""

    every: Collection[str]

    def __init__(self, url: str) -> None:
        self.url = url

    def read(self, key: str) -> bytes | None:
        """None if there is no such key."""
        raise NotImplementedError

    def read_part(self, key: str, start: int, length: int) -> bytes | None:
        """These bytes, or all where no part can be had. A negative ``start`` asks for the last."""
        return self.read(key)

    def stamps(self, array: str, chunks: Iterable[str]) -> Stamps:
        """For each chunk, text that changes when it does; None if it is missing."""
        raise NotImplementedError

    def place(self, key: str) -> str:
        """For messages."""
        return f"{redact(self.url)} ({key})"

    @cached_property
    def _folders(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for folder in set(map(posixpath.dirname, self.every)):
            while folder:
                folder, name = posixpath.split(folder)
                found.setdefault(folder, set()).add(name)
        return found

    def folders(self, group: str) -> list[str] | None:
        """The arrays and groups directly in a group; None if they cannot be listed."""
        return sorted(self._folders.get(group, ()))

    def below(self, array: str) -> Iterable[str] | None:
        """The keys of an array, without its path; None if they cannot be listed."""
        return (key[len(array) + 1 :] for key in self.every if key.startswith(f"{array}/"))

    def for_library(self, array: str) -> Any:
        """The array's place as the zarr library wants it."""
        from zarr.storage import MemoryStore, StorePath

        return StorePath(MemoryStore(_Buffers(self), read_only=True), array)


class _Buffers(dict):
    """Reads keys on demand, and keeps the last, since a shard is asked for many times in a row."""

    def __init__(self, keys: Keys) -> None:
        self._keys = keys

    def __missing__(self, key: str) -> Any:
        from zarr.core.buffer import cpu

        if (content := self._keys.read(key)) is None:
            raise KeyError(key)
        self.clear()
        return self.setdefault(key, cpu.Buffer.from_bytes(content))


class FolderKeys(Keys):
    """Files in a folder, or objects below a URL."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._listings: dict[str, Stamps] = {}
        self._can_list = not url.startswith("http")  # A web server need not list its folders.

    def _url(self, key: str) -> str:
        return _storage.child(self.url, key) if key else self.url

    def place(self, key: str) -> str:
        return redact(self._url(key))

    def read(self, key: str) -> bytes | None:
        return _storage.read(self._url(key))

    def read_part(self, key: str, start: int, length: int) -> bytes | None:
        return _storage.read(self._url(key), start, length)

    def folders(self, group: str) -> list[str] | None:
        if not self._can_list:
            return None
        return sorted(name for name, at in _storage.entries(self._url(group)).items() if at is None)

    def _listing(self, array: str) -> Stamps:
        if array not in self._listings:
            self._listings[array] = _storage.stamps_below(self._url(array))
        return self._listings[array]

    def below(self, array: str) -> Iterable[str] | None:
        if is_url(self.url):
            return self._listing(array) if self._can_list else None
        top = self._url(array)
        walk = os.walk(top, followlinks=True)
        return (f"{at}/{name}"[len(top) + 1 :] for at, _, names in walk for name in names)

    def _stamp(self, key: str) -> str | None:
        with contextlib.suppress(FileNotFoundError):
            return _storage.stamp(self._url(key))
        return None

    def stamps(self, array: str, chunks: Iterable[str]) -> Stamps:
        if is_url(self.url) and self._can_list:
            return {chunk: self._listing(array).get(chunk) for chunk in chunks}
        return {chunk: self._stamp(f"{array}/{chunk}") for chunk in chunks}

    def for_library(self, array: str) -> Any:
        from zarr.storage import FsspecStore, LocalStore, StorePath

        store: Any = FsspecStore.from_url if is_url(self.url) else LocalStore
        return StorePath(store(self._url(array), read_only=True))

"""Kerchunk references: JSON that gives each key as text, or as a range of bytes in another file."""

import base64
import functools
import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

import xxhash

from atlas._errors import AtlasError, InputError
from atlas._redact import redact
from atlas._settings import is_url
from atlas.sources.containers import _storage
from atlas.sources.containers._limits import check_size
from atlas.sources.containers.zarr._keys import Keys, Stamps

_Reference = str | list | dict


def _generated(rule: Any, templates: dict[str, str]) -> Iterator[tuple[str, _Reference]]:
    from jinja2.sandbox import SandboxedEnvironment

    parts = [part for part in ("key", "url", "offset", "length") if part in rule]
    patterns = [SandboxedEnvironment().from_string(str(rule[part])) for part in parts]
    axes = [
        axis
        if isinstance(axis, list)
        else range(axis.get("start", 0), axis["stop"], axis.get("step", 1))
        for axis in rule["dimensions"].values()
    ]
    check_size("A rule", math.prod(map(len, axes)), "time steps")
    for values in itertools.product(*axes):
        known = templates | dict(zip(rule["dimensions"], values, strict=True))
        key, url, *numbers = (pattern.render(known) for pattern in patterns)
        yield key, [url, *map(int, numbers)]


@functools.lru_cache(maxsize=8)
def kept_references(url: str, stamp: str | None) -> tuple[dict[str, _Reference], dict[str, str]]:
    """The references and the templates of their addresses, kept for the next tile."""
    try:
        document = json.loads(_storage.read(url) or b"")
        if "refs" not in document:
            return dict(document), {}
        references, templates = dict(document["refs"]), document.get("templates") or {}
        for rule in document.get("gen") or ():
            references.update(_generated(rule, templates))
    except InputError:
        raise
    except Exception as error:  # JSON, templates and a wrong structure each have their own.
        raise InputError(
            f"{redact(url)} holds no Kerchunk references that can be read ({error!r}). "
            "Make them again."
        ) from None
    return references, templates


class ReferenceKeys(Keys):
    every: dict[str, _Reference]

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self.every, self._templates = kept_references(url, _storage.stamp(url))
        self._target_stamps: dict[str, str | None] = {}

    def _target(self, address: str) -> str:
        address = re.sub(r"{{ *(\w+) *}}", lambda m: self._templates.get(m[1], m[0]), address)
        address = address.removeprefix("file://")
        if is_url(address):
            return address
        if is_url(self.url):
            raise InputError(
                f"{redact(self.url)} is remote, and refers to the local file {address}. "
                "Make the references with the files' URLs."
            )
        beside = os.path.join(os.path.dirname(self.url), address)
        return beside if os.path.exists(beside) else os.path.abspath(address)

    def _gone(self, target: str) -> InputError:
        return InputError(
            f"{redact(self.url)} refers to {redact(target)}, which does not exist. "
            "Put it back, or make the references again."
        )

    def read(self, key: str) -> bytes | None:
        match self.every.get(key):
            case None:
                return None
            case str(text) if text.startswith("base64:"):
                return base64.b64decode(text[7:])
            case str(text):
                return text.encode()
            case [str(address)]:
                start, length = 0, None
            case [str(address), int(start), int(length)]:
                pass
            case other:
                return json.dumps(other).encode()
        target = self._target(address)
        if (content := _storage.read(target, start, length)) is None:
            raise self._gone(target)
        if length not in (None, len(content)):
            raise AtlasError(
                f"{redact(target)} is shorter than {self.place(key)} says. "
                "Fetch it again, or make the references again."
            )
        return content

    def _stamp(self, reference: _Reference | None) -> str | None:
        if not isinstance(reference, list):
            return None if reference is None else xxhash.xxh3_64_hexdigest(str(reference).encode())
        if (address := reference[0]) not in self._target_stamps:
            try:
                self._target_stamps[address] = _storage.stamp(self._target(address))
            except FileNotFoundError:
                raise self._gone(self._target(address)) from None
        return f"{self._target_stamps[address]} {reference[1:]}"

    def stamps(self, array: str, chunks: Iterable[str]) -> Stamps:
        """A chunk changes with the file that it lies in, whether or not its reference does."""
        return {chunk: self._stamp(self.every.get(f"{array}/{chunk}")) for chunk in chunks}

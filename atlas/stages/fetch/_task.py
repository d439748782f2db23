"""The downloads. Each goes to a scratch file, and takes its name once it is whole."""

import contextlib
import itertools
import logging
import os
import time
import zipfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from atlas._errors import AtlasError, InputError
from atlas._redact import redact
from atlas.formats.gis._geotiff import read_geotiff
from atlas.formats.text._compressed import read_unpacked
from atlas.stages.fetch._cds import BusyError, DataStore, LostError, NotYetError
from atlas.stages.fetch._era5 import Condition, Order
from atlas.stages.fetch._plan import FetchPlan
from atlas.stages.fetch._settings import State, today
from atlas.stages.fetch._tiles import MapTile
from atlas.store._location import Location

_logger = logging.getLogger(__name__)

_TRIES, _PAUSE_SECONDS, _TIMEOUT_SECONDS = 6, 10.0, 60.0
# The store rejects requests beyond a small number to an account, which it does not publish.
_MOST_QUEUED = 3
_MOST_REJECTIONS = 30
_MAX_UNPACKED_BYTES = 2_000_000_000


class _Queue:
    """A few requests wait at the store at a time, and outlive this process there."""

    def __init__(self, plan: FetchPlan, state: State, scratch: Path) -> None:
        self._plan, self._state, self._scratch = plan, state, scratch
        self._store, self._folder = DataStore(_TRIES, _PAUSE_SECONDS), plan.settings.folder
        self._left, self._room, self._rejections = deque(plan.orders), _MOST_QUEUED, 0
        self._inherited = set(state.queued)

    def _forget(self, order: Order) -> None:
        self._state.queued.pop(order.name, None)
        self._state.write(self._folder)

    def _submit(self, order: Order) -> None:
        if order.name not in self._state.queued:
            self._state.queued[order.name] = self._store.submit(order)
            self._state.write(self._folder)

    def _wait_for(self, order: Order) -> None:
        pause = _PAUSE_SECONDS / 10
        while not self._store.collect(order, self._state.queued[order.name], self._scratch):
            if pause < _PAUSE_SECONDS <= 1.5 * pause:
                _logger.info(f"{order.name} waits in the Climate Data Store's queue.")
            time.sleep(pause)
            pause = min(1.5 * pause, 3 * _PAUSE_SECONDS)

    def _keep(self, order: Order) -> Condition:
        if zipfile.is_zipfile(self._scratch):  # The store may pack what was asked for unpacked.
            self._scratch.write_bytes(read_unpacked(self._scratch, _MAX_UNPACKED_BYTES))
        condition = order.condition_of(str(self._scratch))
        if condition == "unusable" and order.may_be_final(today()):
            self._forget(order)
            raise AtlasError(
                f"The Climate Data Store gave a {order.name} that lacks hours, cells or variables. "
                "Run the command again later; what has arrived is kept."
            )
        # A preliminary file that is there stays, so that the next build has nothing to redo.
        if condition not in ("unusable", self._plan.conditions[order.name]):
            _put(self._scratch, self._folder / order.name)
        return condition

    def _next(self, order: Order) -> Condition | None:
        """None if the order must be placed again."""
        try:
            self._submit(order)
            # Their own faults come up when it is their turn.
            with contextlib.suppress(AtlasError):
                for later in itertools.islice(self._left, 1, self._room):
                    self._submit(later)
            self._wait_for(order)
        except NotYetError:
            return "unusable"
        except BusyError:
            self._room, self._rejections = 1, self._rejections + 1
            if self._rejections > _MOST_REJECTIONS:
                self._forget(order)
                raise
            time.sleep(3 * _PAUSE_SECONDS)
            return None
        except LostError:
            if order.name not in self._inherited:
                self._forget(order)
                raise
            self._inherited.remove(order.name)
            return None
        self._rejections = 0
        return self._keep(order)

    def __iter__(self) -> Iterator[tuple[Order, Condition]]:
        while self._left:
            condition = self._next(order := self._left[0])
            self._forget(order)
            if condition:
                yield self._left.popleft(), condition


def fetch_era5(plan: FetchPlan, state: State, scratch: Path) -> Iterator[tuple[Order, Condition]]:
    """Each order with what came of it. Unusable is a month that is not all published yet."""
    return iter(_Queue(plan, state, scratch) if plan.orders else ())


def _put(scratch: Path, target: Location) -> None:
    with open(scratch, "rb+") as file:
        os.fsync(file.fileno())
    os.makedirs(target.parent.url, exist_ok=True)
    os.replace(scratch, target.url)


def _download(url: str, scratch: Path) -> bool:
    """False if the bucket itself says that it has no such key. A proxy's 404 is no sea."""
    import requests

    with requests.get(url, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
        if reply.status_code == 404 and "NoSuchKey" in reply.text:
            return False
        reply.raise_for_status()
        with open(scratch, "wb") as file:
            file.writelines(reply.iter_content(1 << 20))
    read_geotiff(scratch)
    return True


def fetch_tile(tile: MapTile, folder: Location, scratch: Path) -> bool:
    """Whether the tile exists."""
    from requests import RequestException

    for tries_left in reversed(range(_TRIES)):
        try:
            if exists := any(_download(url, scratch) for url in tile.urls()):
                _put(scratch, folder / tile.name)
            break
        except (RequestException, InputError) as error:
            if not tries_left:
                cause = "what came is no GeoTIFF" if isinstance(error, InputError) else error
                raise AtlasError(
                    f"{tile.name} cannot be fetched: {redact(str(cause))}. Check the network, and "
                    "run the command again; what has arrived is kept."
                ) from None
            time.sleep(_PAUSE_SECONDS)
    return exists

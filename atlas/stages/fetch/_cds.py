"""The Climate Data Store, through ECMWF's own client."""

import contextlib
import logging
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from atlas._errors import AtlasError, InputError
from atlas._redact import redact
from atlas.formats.text._files import read_text
from atlas.formats.text._safe import one_line
from atlas.stages.fetch._era5 import DATASET, Order

_logger = logging.getLogger(__name__)

_SITE = "https://cds.climate.copernicus.eu"
_GET_A_KEY = (
    f"Log in at {_SITE}/how-to-api (an account is free), and save the two lines that it shows, "
    "'url: ...' and 'key: ...', as ~/.cdsapirc; or set CDSAPI_KEY."
)


class BusyError(AtlasError):
    """The account has as many requests queued as it may have."""


class NotYetError(AtlasError):
    """The data are not published yet."""


class LostError(AtlasError):
    """The request has failed, or the store no longer has it."""


def credentials() -> tuple[str, str]:
    """The address and the key, from where either of ECMWF's clients would look."""
    found: dict[str, str] = {}
    for variable, usual in (
        ("ECMWF_DATASTORES_RC_FILE", "ecmwfdatastores"),
        ("CDSAPI_RC", "cdsapi"),
    ):
        if (file := Path(os.environ.get(variable, f"~/.{usual}rc")).expanduser()).is_file():
            lines = re.findall(r"(?im)^\s*(url|key)\s*[:=]\s*[\"']?([^\s\"']+)", read_text(file))
            found |= {name.lower(): value for name, value in lines}
    for prefix in ("ECMWF_DATASTORES", "CDSAPI"):
        given = {name: os.environ.get(f"{prefix}_{name.upper()}", "") for name in ("url", "key")}
        found |= {name: value.strip() for name, value in given.items() if value.strip()}
    if "key" not in found:
        raise InputError(f"There is no key for the Climate Data Store. {_GET_A_KEY}")
    url = found.get("url", f"{_SITE}/api").rstrip("/")
    if not re.fullmatch(r"[\w.-]+", found["key"], re.ASCII) or url.endswith("/v2"):
        raise InputError(f"The key or the url is not of today's Climate Data Store. {_GET_A_KEY}")
    return url, found["key"]


class DataStore:
    def __init__(self, tries: int, pause: float) -> None:
        from ecmwf.datastores import Client

        url, self._key = credentials()
        with warnings.catch_warnings(action="ignore"):  # Of a notice board that it cannot reach.
            self._client: Any = Client(
                url,
                self._key,
                progress=False,
                retry_after=pause,
                maximum_tries=tries,
                log_callback=self._log,
            )

    def _safe(self, text: object) -> str:
        """A reply may quote the key."""
        return one_line(redact(str(text).replace(self._key, "(the key)")))[:500]

    def _log(self, level: int, message: str) -> None:
        if level >= logging.WARNING:
            _logger.info(f"Climate Data Store: {self._safe(message)}")

    @contextlib.contextmanager
    def _explaining(self, order: Order) -> Iterator[None]:
        from ecmwf.datastores.processing import DownloadError, LinkError, ProcessingFailedError
        from requests import RequestException

        try:
            yield
        except (RequestException, ProcessingFailedError, DownloadError, LinkError) as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            has_failed = isinstance(error, ProcessingFailedError)
            raise _explained(order, status, self._safe(error), has_failed) from None

    def submit(self, order: Order) -> str:
        """The request's ID."""
        with self._explaining(order):
            return self._client.submit(DATASET, order.request()).request_id

    def collect(self, order: Order, request_id: str, target: Path) -> bool:
        """Download the result, if it is ready."""
        with self._explaining(order):
            remote = self._client.get_remote(request_id)
            return remote.results_ready and bool(remote.download(str(target)))


def _explained(order: Order, status: int | None, reply: str, has_failed: bool) -> AtlasError:
    if status == 401:
        return InputError(f"The Climate Data Store does not know the key. {_GET_A_KEY}")
    if status == 403 and re.search("licen[cs]e|polic", reply):
        return InputError(
            "The account has not accepted ERA5's licence. Log in, open "
            f"{_SITE}/datasets/{DATASET} and accept it at the foot of the Download tab. "
            f"The store said: {reply}"
        )
    kind = AtlasError
    if "temporarily limited" in reply:
        kind = BusyError
    elif "available yet" in reply:
        kind = NotYetError
    elif status in (400, 404, 410) or has_failed:
        kind = LostError
    return kind(
        f"The Climate Data Store did not give {order.name}: {reply.rstrip('.')}. "
        "Run the command again later; what has arrived is kept."
    )

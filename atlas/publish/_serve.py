"""Show a release's products to a browser on this machine."""

import contextlib
import mimetypes
import os
import re
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import IO, Any, Self, TypedDict
from urllib.parse import unquote

from atlas._errors import InputError
from atlas.publish._names import MAP_PAGE, REPORT_PAGE
from atlas.publish._other_atlases import lack_of_map
from atlas.store._location import Location
from atlas.store._open import find_release
from atlas.store._output import Release

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8000
# Any other name in a request means that a web page has pointed its own name at this machine.
_OWN_NAME = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_PIECE_BYTES = 1 << 20
# A system's own table of types may be wrong, as Windows' often is for scripts.
_TYPES = mimetypes.MimeTypes().types_map[True] | {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".kml": "application/vnd.google-earth.kml+xml",
    ".kmz": "application/vnd.google-earth.kmz",
}


def _open_product(products: Location, target: str) -> tuple[IO[bytes], str]:
    """The file that a request names, and its type. Raises ``OSError`` unless it is a product."""
    name = unquote(target.partition("?")[0]).removeprefix("/") or MAP_PAGE
    if any(part in ("", ".", "..") or re.search(r"[\\\0]", part) for part in name.split("/")):
        raise FileNotFoundError(name)
    file = (products / name).real
    if file.is_local:
        is_product = file.url.startswith(products.real.url + os.sep)
    else:
        is_product = file.filesystem.isfile(file.url)
    if not is_product:
        raise FileNotFoundError(name)
    return file.open(), _TYPES.get(os.path.splitext(name)[1], "application/octet-stream")


def _asked_range(header: str, size: int) -> range | None:
    """The bytes of a request for one range, by which GIS programs read part of a GeoTIFF."""
    match = re.fullmatch(r"bytes=(\d{0,18})-(\d{0,18})", header)
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)


class _Handler(BaseHTTPRequestHandler):
    server: "_Server"
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        if not _OWN_NAME.fullmatch(self.headers.get("Host", _LOOPBACK)):
            return self.send_error(HTTPStatus.FORBIDDEN, explain=f"Use the address {_LOOPBACK}")
        try:
            file, kind = _open_product(self.server.release.products, self.path)
        except OSError:
            return self.send_error(HTTPStatus.NOT_FOUND)
        with file:
            return self._send(file, kind)

    do_HEAD = do_GET

    def _send(self, file: IO[bytes], kind: str) -> None:
        size = file.seek(0, os.SEEK_END)
        part = _asked_range(self.headers.get("Range", ""), size)
        if part is None:
            part = range(size)
            self.send_response(HTTPStatus.OK)
        elif part:
            self.send_response(HTTPStatus.PARTIAL_CONTENT)
            self.send_header("Content-Range", f"bytes {part[0]}-{part[-1]}/{size}")
        else:
            self.send_response(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE)
            self.send_header("Content-Range", f"bytes */{size}")
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(part)))
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Cache-Control", "no-cache")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        for start in part[::_PIECE_BYTES] if self.command == "GET" else ():
            file.seek(start)
            self.wfile.write(file.read(min(_PIECE_BYTES, part.stop - start)))

    def handle(self) -> None:
        # A browser drops the requests that it no longer needs.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *_: Any, **__: Any) -> None:
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64
    # On Windows, this would let two servers share a port.
    allow_reuse_address = os.name != "nt"

    def __init__(self, release: Release, port: int) -> None:
        self.release = release
        super().__init__((_LOOPBACK, port), _Handler)

    def server_bind(self) -> None:
        # HTTPServer's own looks the host's name up, which can take many seconds offline.
        TCPServer.server_bind(self)


class ServerReport(TypedDict):
    release: str
    url: str
    report_url: str | None


class AtlasServer:
    """A running server. Use it in a ``with`` block, or call ``close``."""

    def __init__(self, server: _Server, release: Release) -> None:
        self.url = f"http://{_LOOPBACK}:{server.server_address[1]}/"
        report_url = self.url + REPORT_PAGE if (release.products / REPORT_PAGE).exists() else None
        self.report = ServerReport(release=release.id, url=self.url, report_url=report_url)
        self._server = server
        self._thread = threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Serve until Ctrl-C, or until another thread closes the server."""
        with contextlib.suppress(KeyboardInterrupt):
            while self._thread.is_alive():
                self._thread.join(0.5)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _listen(release: Release, port: int | None) -> _Server:
    try:
        return _Server(release, _USUAL_PORT if port is None else port)
    except (OSError, OverflowError) as error:
        if port is None:
            return _Server(release, 0)
        cause = getattr(error, "strerror", None) or "ports run from 0 to 65535"
        raise InputError(
            f"Port {port} cannot be used: {cause}. Give another, or 0 for any."
        ) from None


def serve_atlas(
    output: str | os.PathLike[str], *, release: str | int | None = None, port: int | None = None
) -> AtlasServer:
    """Serve a release's map, report and downloads on 127.0.0.1, from a background thread.

    ``release`` is an ID or a number; the default is the current one. ``port`` 0 is any free port;
    the default is 8000, or any if that is taken. The server has ``url``, ``wait`` and ``close``.
    """
    chosen = find_release(output, release)
    which = f" --release {release}" if release else ""
    if fault := lack_of_map(chosen, MAP_PAGE, f"{output}{which}"):
        raise InputError(f"Release {chosen.id} {fault}")
    return AtlasServer(_listen(chosen, port), chosen)

"""Read people's text files, in any common encoding."""

import codecs
import logging
import os
import re
import stat
from collections.abc import Iterator

from atlas._errors import InputError
from atlas._inputs import admit, admit_file
from atlas._paths import AnyPath
from atlas.formats.text._encodings import guess_encoding, marked_encoding

_logger = logging.getLogger(__name__)

MAX_TEXT_BYTES = 1_000_000_000
_MAX_LINES = 20_000_000
_SAMPLE_BYTES = 1 << 20
_WHOLE_FILE_BYTES = 1 << 24
_NOT_TEXT = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF document. Give the data as a text file",
}
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19]")


def read_bytes(path: AnyPath, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """A whole file, or an ``InputError`` if it is missing, unreadable, empty or too large."""
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise InputError(f"{path} is a folder. Give the file itself.")
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so it is read up to the limit.
            content = b"" if size > max_bytes else file.read(-1 if size else max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {cause}. Check the path.") from None
    if max(size, len(content)) > max_bytes:
        raise InputError(
            f"{path} is larger than {max_bytes / 1e6:,.0f} MB, the limit for this kind of file. "
            "Check that it is the right file, or cut it down."
        )
    if not content:
        raise InputError(f"{path} is empty. Save or copy it again.")
    admit(path, content)
    return content


def require_file(path: AnyPath) -> None:
    """For a file that is read in parts, or more than once."""
    if "://" in str(path):
        raise InputError(f"{path} is a URL. Copy terrain files to this machine, and give the path.")
    if not (os.path.isfile(path) and os.access(path, os.R_OK) and os.path.getsize(path)):
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(f"{path} is not an ordinary file. Save it as one first.")
        read_bytes(path)  # Raises, with the cause.


def read_text(path: AnyPath, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file in any common encoding, with no byte-order mark and with ``\\n`` line ends."""
    return decode_text(read_bytes(path, max_bytes), str(path))


def iterate_lines(path: AnyPath) -> Iterator[str]:
    """The lines of ``read_text``, without their ends, from a file of any size."""
    if not os.path.isfile(path) or os.path.getsize(path) <= _WHOLE_FILE_BYTES:
        yield from split_lines(read_text(path))
        return
    admit_file(path)
    with open(path, "rb") as file:
        head = file.read(_SAMPLE_BYTES)
    encoding = marked_encoding(head)
    if encoding is None:
        head = head[: head.rfind(b"\n") + 1] or head
        encoding, _ = guess_encoding(head)
    with open(path, encoding=encoding, errors="replace") as text:
        while line := text.readline(_SAMPLE_BYTES):
            yield line.strip("\n\ufeff\x1a")


def decode_text(content: bytes, name: str, encoding: str | None = None) -> str:
    """``read_text`` for bytes already in hand; ``name`` is for messages."""
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"{name} is not text: it is {kind}.")
    if not encoding and content.startswith(codecs.BOM_UTF8):
        # The mark settles the encoding, so a stray byte costs only itself.
        content = content.decode("utf-8", errors="replace").encode()
    encoding = encoding or marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, name)
    except LookupError:
        raise InputError(f"{name}: {encoding!r} is no encoding. Try utf-8 or cp932.") from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} text near byte {getattr(error, 'start', 0)}. "
            "It may be cut short; save it again as UTF-8."
        ) from None
    text = _without_padding(text.lstrip("\ufeff"), name)
    if not text or text.isspace():
        raise InputError(f"{name} is empty. Save or copy it again.")
    if max(text.count("\n"), text.count("\r")) > _MAX_LINES:
        raise InputError(
            f"{name} has more than {_MAX_LINES:,} lines, which is the limit. "
            "Check that it is the right file, or cut it down."
        )
    text = re.sub(r"\r\r+(?=\n)", "", text) if "\r\r\n" in text else text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def split_lines(text: str) -> Iterator[str]:
    """A piece at a time, since a list of short lines takes several times the text's memory."""
    start = 0
    while (end := text.find("\n", start + _SAMPLE_BYTES // 16)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _without_padding(text: str, name: str) -> str:
    """Loggers pad with NUL, and DOS ends a file with Ctrl-Z."""
    if "\x00" not in (text := text.rstrip("\x00\x1a")):
        return text
    if _CONTROLS.search(text):
        raise InputError(f"{name} is not text: it holds NUL bytes. Export it as text or CSV.")
    # A power cut leaves NUL too, so a number beside it may have lost digits.
    text = re.sub(r"(?<=[\d.,])\x00+|(?<!\x00)\x00++(?=[\d.,])", "\ufffd", text)
    return text.replace("\x00", "")


def _decode_unmarked(content: bytes, name: str) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    # Guess from whole lines where the first foreign byte is: the rest may be plain digits.
    end = content.find(b"\n", start + _SAMPLE_BYTES)
    encoding, in_doubt = guess_encoding(content[start : end if end > 0 else None])
    if in_doubt:
        _logger.warning(
            f"{name} is not valid UTF-8, and is read as {encoding}. "
            "If its names look wrong, save it again as UTF-8."
        )
    return content.decode(encoding, errors="replace")

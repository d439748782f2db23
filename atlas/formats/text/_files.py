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

_logger = logging.getLogger(__name__)

MAX_TEXT_BYTES = 1_000_000_000
_MAX_LINES = 20_000_000
_SAMPLE_BYTES = 1 << 20
_WHOLE_FILE_BYTES = 1 << 24
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF document. Give the data as a text file",
}
# Japanese comes in runs, or apart from Latin words; a misread accent sits inside a Latin word.
_JAPANESE = re.compile(
    r"[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff9f]{2,}|(?<![A-Za-z])[\u3000-\u9fff℃](?![a-z])"
)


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
    encoding = _wide_or_marked_encoding(head)
    if encoding is None:
        head = head[: head.rfind(b"\n") + 1] or head
        encoding = _guess_encoding(head)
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
    encoding = encoding or _wide_or_marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, name)
    except LookupError:
        raise InputError(f"{name}: {encoding!r} is no encoding. Try utf-8 or cp932.") from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} text near byte {getattr(error, 'start', 0)}. "
            "It may be cut short; save it again as UTF-8."
        ) from None
    # Loggers pad with NUL, and DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not text: it holds NUL bytes. Export it as text or CSV.")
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


def _wide_or_marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(content: bytes, name: str) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    # Guess from whole lines where the first foreign byte is: the rest may be plain digits.
    end = content.find(b"\n", start + _SAMPLE_BYTES)
    sample = content[start : end if end > 0 else None]
    encoding = _guess_encoding(sample)
    # Other code pages also decode as Japanese, but to rare kanji.
    lead_bytes = b"".join(re.findall(rb"([\x81-\x9f\xe0-\xfc]).", sample, re.DOTALL))
    is_everyday = sum(byte <= 0x98 for byte in lead_bytes) > 0.8 * len(lead_bytes)
    if encoding != "cp1252" and not (encoding == "cp932" and is_everyday):
        _logger.warning(
            f"{name} is not valid UTF-8, and is read as {encoding}. "
            "If its names look wrong, save it again as UTF-8."
        )
    return content.decode(encoding, errors="replace")


def _guess_encoding(sample: bytes) -> str:
    as_utf8 = sample.decode(errors="replace")
    faults = as_utf8.count("\ufffd")
    if _count_foreign(as_utf8) - faults >= 3 * faults:  # At worst, a stray byte.
        return "utf-8"
    for encoding in ("euc_jp", "cp932"):
        if _reads_as_japanese(sample, encoding):
            return encoding
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) <= 2 * len(runs):  # Accents, and signs such as the degree.
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in sample.splitlines() if not line.isascii()]
    match = from_bytes(b"\n".join(lines[:200])).best()
    return match.encoding if match else "cp1252"


def _reads_as_japanese(sample: bytes, encoding: str) -> bool:
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return False
    return sum(map(len, _JAPANESE.findall(text))) > 0.6 * _count_foreign(text)


def _count_foreign(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))

"""Keep users' text as text in lines, file names and CSV."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def one_line(text: str) -> str:
    """Text with line breaks and control characters turned into single spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def ascii_line(text: str) -> str:
    """One line for a format that is ASCII: accents are dropped, and other letters become ``?``."""
    letters = unicodedata.normalize("NFKD", one_line(text))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return plain.encode("ascii", "replace").decode()


def csv_text(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula.

    Quoting is left to the ``csv`` module. Not for numbers, whose minus sign is meant.
    """
    start = unicodedata.normalize("NFKC", text.lstrip()[:1])
    return f"'{text}" if start in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def safe_file_name(text: str) -> str:
    """One path component that is valid on every system. Different texts may give the same name."""
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", text))
    name = name.encode()[:120].decode(errors="ignore").strip("._-")
    return f"_{name}" if _WINDOWS_DEVICES.match(name) else name or "unnamed"


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8, with the mark that Excel needs only where there is more than ASCII."""
    text = csv_lines(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def csv_number(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else ""

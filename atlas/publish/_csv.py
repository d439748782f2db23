"""How the products write CSV."""

import csv
import io
import math
from collections.abc import Iterable


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8, with the mark that Excel needs only where there is more than ASCII."""
    text = csv_lines(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def csv_number(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else ""

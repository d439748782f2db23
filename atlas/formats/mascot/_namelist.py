"""The Fortran namelist that heads each MASCOT file, and the blocks that it promises.

Only the plain form that MASCOT writes is read, which lets every error name its line.
"""

import re
from collections.abc import Iterable, Mapping

from atlas._errors import InputError
from atlas.formats._site import Datum, Site, from_datum, in_datum
from atlas.formats.text._lines import Lines, parse_number
from atlas.formats.text._safe import ascii_line
from atlas.wind.climate._table import PERIOD_KINDS, Period

_LONGEST_TEXT = 256
_PERIOD_RANGES = {"year": (1, 9999), "month": (1, 12), "hour": (0, 24)}
_TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|!.*|[=/]|[^\s,=/'"!]+""")


class Namelist:
    """One named group, read from the lines up to ``&DATA``. Other groups are passed over."""

    def __init__(self, lines: Lines, group: str) -> None:
        self._lines, self._group = lines, group
        self._words: dict[str, list[str]] = {}
        self._key_lines: dict[str, int] = {}
        self._start = 0
        inside, values = False, list[str]()
        while (line := lines.take("the line &DATA").strip()).upper().rstrip(",;") != "&DATA":
            tokens = [token for token in _TOKEN.findall(line) if not token.startswith("!")]
            for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
                if token.startswith("&") or token == "/":
                    inside = token.lower() == f"&{group}"
                    self._start = lines.number if inside else self._start
                elif inside and following == "=":
                    values = self._words[token.lower()] = []
                    self._key_lines[token.lower()] = lines.number
                elif inside and token != "=":
                    values.append(token)
        if not self._start:
            raise lines.error(f"no &{group} comes before &DATA. Check the kind of file.")

    def error(self, key: str, problem: str) -> InputError:
        """At the key's line, or else at the group's."""
        return self._lines.error(problem, self._key_lines.get(key, self._start))

    def text(self, key: str, default: str = "") -> str:
        words = self._words.get(key, [])
        plain = (word[1:-1].replace("''", "'") if word[0] in "'\"" else word for word in words)
        return " ".join(plain).strip() or default

    def numbers(self, key: str, low: float, high: float, most: int = 10_000) -> list[float]:
        words = self._words.get(key, [])
        if not 1 <= len(words) <= most:
            problem = f"has {len(words)} values, and takes {most}" if words else "is missing"
            raise self.error(key, f"{key} {problem} in &{self._group}. Correct it.")
        values = []
        for word in words:
            value = parse_number(word)
            if value is None or not low <= value <= high:
                problem = f"{key} is {word[:30]!r}. It must be a number from {low:g} to {high:g}."
                raise self.error(key, problem)
            values.append(value)
        return values

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        if default is not None and key not in self._words:
            return default
        return self.numbers(key, low, high, most=1)[0]

    def count(self, key: str, high: int) -> int:
        return int(self.number(key, 1, high))

    def _angle(self, key: str, limit: float) -> float:
        """Degrees from degrees, minutes and seconds. A minus anywhere is the whole angle's."""
        if key not in self._words:
            return 0.0
        parts = [abs(part) for part in self.numbers(key, -360, 360, most=3)]
        size = sum(part / 60**place for place, part in enumerate(parts))
        if size > limit or max(parts[1:], default=0) > 60:
            raise self.error(key, f"{key} is {self.text(key)}. Give degrees, minutes and seconds.")
        return -size if any(word.startswith("-") for word in self._words[key]) else size

    def site(self, datum: Datum, prefix: str = "") -> Site:
        position = self._angle(f"{prefix}latitude", 90), self._angle(f"{prefix}longitude", 360)
        return Site(
            self.text("description"),
            *from_datum(*position, datum),
            self.number("height", 0, 10_000),
            self.number("elevation", -1000, 10_000, default=0.0),
        )

    def periods(self) -> list[Period]:
        """The blocks that follow the total, in the file's order."""
        periods: list[Period] = []
        for kind in PERIOD_KINDS:
            key = f"anal_{kind}"
            if count := self.number(f"n_{key}", 0, 10_000, default=0):
                labels = [int(n) for n in self.numbers(key, *_PERIOD_RANGES[kind])]
                if not len(labels) == len(set(labels)) == count:
                    problem = f"{key} must list {count:g} different values, as n_{key} says."
                    raise self.error(key, problem)
                periods += [(kind, label or 24) for label in labels]
        return periods


def literal(text: str) -> str:
    """Text as a Fortran string."""
    return "'" + ascii_line(text)[:_LONGEST_TEXT].replace("'", "''") + "'"


def _sexagesimal(degrees: float) -> str:
    minutes, milliseconds = divmod(round(abs(degrees) * 3_600_000), 60_000)
    # Every part carries the sign, so that a reader that simply adds them is right too.
    sign = "-" if degrees < 0 else ""
    parts = f"{minutes // 60:.2f}", f"{minutes % 60:.2f}", f"{milliseconds / 1000:.3f}"
    return " ".join(sign + part for part in parts)


def position_entries(site: Site, datum: Datum, prefix: str = "") -> dict[str, object]:
    latitude, longitude = in_datum(site, datum)
    return {
        f"{prefix}latitude": _sexagesimal(latitude),
        f"{prefix}longitude": _sexagesimal(longitude),
    }


def site_entries(site: Site, datum: Datum) -> dict[str, object]:
    return {
        "description": literal(site.description),
        **position_entries(site, datum),
        "height": f"{site.height:.2f}",
        "elevation": f"{site.elevation:.2f}",
    }


def in_file_order(periods: Iterable[Period]) -> list[Period]:
    return sorted(periods, key=lambda period: (PERIOD_KINDS.index(period[0]), period[1]))


def period_entries(periods: Iterable[Period]) -> dict[str, object]:
    ordered = in_file_order(periods)
    entries: dict[str, object] = {}
    for kind in PERIOD_KINDS:
        labels = [str(label) for own, label in ordered if own == kind]
        entries[f"n_anal_{kind}"] = len(labels)
        if labels:
            entries[f"anal_{kind}"] = " ".join(labels)
    return entries


def block_label(period: Period | None) -> str:
    return "(TOTAL)" if period is None else f"({period[0].upper()} {period[1]})"


def take_title(lines: Lines, period: Period | None) -> str:
    """A block's title, which must not say that it is another than the header promised."""
    title = lines.take(f"the block {block_label(period)}")
    found = re.findall(r"\((TOTAL|YEAR|MONTH|HOUR) *(\d{0,4})\)", title.upper())
    if found:
        kind, label = found[-1][0].lower(), int(found[-1][1] or 0) or 24
        if (kind, label) != (period or ("total", 24)):
            raise lines.error(
                f"the title is not that of the block {block_label(period)}, which the header puts "
                "here. Check anal_year, anal_month and anal_hour."
            )
    return title


def check_finished(lines: Lines) -> None:
    if lines.peek() is not None:
        lines.take("the end")
        raise lines.error("the file goes on after its last block. Check the counts in the header.")


def format_namelist(group: str, entries: Mapping[str, object]) -> str:
    """The header, down to and with the line ``&DATA``."""
    body = "".join(f"{key}={value},\n" for key, value in entries.items())
    return f"&{group}\nver=1.3,\n{body}/\n&DATA\n"

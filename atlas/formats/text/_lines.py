"""Reading rows of numbers, with errors that name the line and the field."""

import math
import re
from collections.abc import Sequence

import numpy as np

from atlas._errors import InputError
from atlas.formats.text._cells import plain_text

LARGEST_NUMBER = 1e30
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)
_LONGEST_NUMBER = 40
_MOST_TITLE_LINES = 20


def parse_number(word: str) -> float | None:
    """A finite number in Fortran's or a spreadsheet's spelling, or None."""
    if len(word) > _LONGEST_NUMBER or not _NUMBER.fullmatch(word):
        return None
    value = float(word.replace(",", ".").lower().replace("d", "e"))
    return value if abs(value) < LARGEST_NUMBER else None


def split_words(line: str) -> list[str]:
    """Split at spaces and semicolons, and at commas unless they are decimal marks."""
    words = re.sub(r'[;"|]', " ", plain_text(line)).split()
    spaced = len(words) > 1 and all(parse_number(word) is not None for word in words[:2])
    if spaced and not words[0].endswith(","):
        return [word.rstrip(",") for word in words]
    return " ".join(words).replace(",", " ").split()


class Lines:
    """A cursor over a file's lines. Blank lines, and comments after ``#`` or ``!``, are skipped."""

    def __init__(self, text: str, name: object, first_number: int = 1) -> None:
        self.name = str(name)
        self._lines = text.split("\n")
        self._next = 0
        self._first_number = first_number
        self._decimal_mark = ""

    @property
    def number(self) -> int:
        """The number of the line last taken."""
        return max(self._next - 1, 0) + self._first_number

    def error(self, problem: str, number: int | None = None) -> InputError:
        return InputError(f"{self.name}, line {number or self.number}: {problem}")

    def peek(self) -> str | None:
        """The next line with content; None at the end."""
        rest = (self._lines[index] for index in range(self._next, len(self._lines)))
        return next(filter(has_content, rest), None)

    def take(self, what: str) -> str:
        while self._next < len(self._lines):
            self._next += 1
            if has_content(line := self._lines[self._next - 1]):
                return line
        raise self.error(f"the file ends before {what}. It may be cut short; copy it again.")

    def block(self, count: int) -> np.ndarray | None:
        """The next ``count`` numbers at once, if they fill plain lines. Else nothing is taken."""
        first = self._lines[self._next] if self._next < len(self._lines) else ""
        words = split_words(first)
        end = self._next + math.ceil(count / max(len(words), 1))
        text = " ".join(self._lines[self._next : end]).replace(";", " ")
        # A comma is a decimal mark in all of the block, or in none.
        has_decimal_commas = any("," in word for word in words)
        if "," in text and (has_decimal_commas == ("." in text) or "," not in first):
            return None
        try:
            values = np.array(text.replace(",", "." if has_decimal_commas else " ").split(), float)
        except ValueError:
            return None
        if len(values) != count or end > len(self._lines) or not np.isfinite(values).all():
            return None
        self._next = end
        return values

    def title(self) -> str:
        """The first line, whatever it holds, and any lines of words that follow it."""
        parts = [self._lines[self._next]]
        self._next += 1
        while len(parts) < _MOST_TITLE_LINES and _is_prose(self.peek() or ""):
            parts.append(self.take("the title"))
        return " ".join(part.strip(" \t,;") for part in parts).strip()

    def skip_headings(self, most: int, what: str) -> None:
        """Pass over up to ``most`` lines, as far as ``what``, which starts with a number."""
        for _ in range(most):
            if not _starts_with_number(self.peek() or ""):
                self.take(what)

    def numbers(self, fields: Sequence[str], optional: int = 0, exact: bool = False) -> list[float]:
        """The next line's leading numbers, of which the last ``optional`` may be absent.

        A comment may follow; with ``exact``, a further number may not.
        """
        return self.parse(split_words(self.take(f"the {fields[0]}")), fields, optional, exact)

    def parse(
        self,
        words: list[str],
        fields: Sequence[str],
        optional: int = 0,
        exact: bool = False,
        first_field: int = 1,
    ) -> list[float]:
        """``numbers`` for the words of the line last taken."""
        values: list[float] = []
        for field, word in zip(fields, [*words, ""], strict=False):
            value = parse_number(word)
            if value is None:
                if len(values) >= len(fields) - optional and not re.match(r"[+-]?\.?\d", word):
                    break
                found = f"is {word[:30]!r}, which is not a number" if word else "is missing"
                place = len(values) + first_field
                raise self.error(f"the {field} (field {place}) {found}. Correct it.")
            self._check_decimal_mark(word, field)
            values.append(value)
        if exact and len(words) > len(fields) and parse_number(words[len(fields)]) is not None:
            raise self.error(
                f"a number follows the {fields[-1]} (field {len(fields)}), which should be the "
                "last. Check the line, and the counts in the header."
            )
        return values

    def within(self, value: float, field: str, low: float, high: float) -> float:
        if not low <= value <= high:
            raise self.error(f"the {field} is {value:g}. It must be from {low:g} to {high:g}.")
        return value

    def count(self, value: float, field: str, high: int) -> int:
        if value != int(value):
            raise self.error(f"the {field} is {value:g}. It must be a whole number.")
        return int(self.within(value, field, 1, high))

    def _check_decimal_mark(self, word: str, field: str) -> None:
        mark = "," if "," in word else "." if "." in word else ""
        self._decimal_mark = self._decimal_mark or mark
        if mark and mark != self._decimal_mark:
            raise self.error(
                f"the {field} is {word!r}, but earlier numbers have {self._decimal_mark!r} as "
                "their decimal mark. Use one decimal mark, and no thousands separator."
            )


def _starts_with_number(line: str) -> bool:
    return any(parse_number(word) is not None for word in split_words(line)[:1])


def _is_prose(line: str) -> bool:
    """Words, rather than a row of numbers with one mistyped."""
    words = split_words(line)
    numbers = sum(parse_number(word) is not None for word in words)
    return not _starts_with_number(line) and 2 * numbers < len(words)


def has_content(line: str) -> bool:
    return line.strip(' \t,;"\u3000\xa0\x0c')[:1] not in ("", "#", "!")

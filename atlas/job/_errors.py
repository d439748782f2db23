"""Say what is wrong with a job, on which line, and how to mend it."""

import difflib
import re
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from atlas.job._job import Job

_MOST_FAULTS_SHOWN = 10


def table_model(annotation: Any) -> type[BaseModel] | None:
    """The model of a key that is a table or a list of tables."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_model, typing.get_args(annotation))), None)


def all_keys(model: type[BaseModel], table: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key, field in model.model_fields.items():
        yield (*table, key)
        if inner := table_model(field.annotation):
            yield from all_keys(inner, (*table, key))


def _spelled(path: tuple[str, ...], is_table: bool = False) -> str:
    if is_table or not path:
        return f"[{'.'.join(path)}]"
    return f"[{'.'.join(path[:-1])}] {path[-1]}" if len(path) > 1 else path[0]


def _suggestion(path: tuple[str, ...], keys: list[tuple[str, ...]]) -> str:
    typed = path[-1].lower().replace("-", "_")
    siblings = [key[-1] for key in keys if key[:-1] == path[:-1]]
    exact = [key for key in keys if key[-1] == typed and key[:-1] != path[:-1]]
    close = difflib.get_close_matches(typed, siblings, 1, 0.7)
    close += [key for key in siblings if len(typed) > 3 and typed in key]
    if exact and typed not in siblings:
        return f"Did you mean {_spelled(exact[0], len(exact[0]) == 1)}? Move it there."
    if close:
        return f"Did you mean '{close[0]}'?"
    elsewhere = difflib.get_close_matches(typed, [key[-1] for key in keys], 1, 0.8)
    if elsewhere:
        return f"Did you mean {_spelled(next(k for k in keys if k[-1] == elsewhere[0]))}?"
    return f"The keys here are {', '.join(siblings)}."


def _line_of(text: str, path: tuple[str, ...], occurrence: int) -> int | None:
    table: tuple[str, ...] = ()
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+\s*([\w. -]+?)\s*\]+\s*(#|$)", line):
            here = table = tuple(header[1].split("."))
        elif key := re.match(r"""\s*["']?([\w.-]+)["']?\s*=""", line):
            here = (*table, *key[1].split("."))
        else:
            continue
        if here == path:
            found.append(number)
    return found[min(occurrence, len(found) - 1)] if found else None


def explain(error: ValidationError, name: str, text: str) -> str:
    """One line for each wrong key. ``text`` is the job file's, for line numbers."""
    keys = list(all_keys(Job))
    tables = {key[:-1] for key in keys}
    faults: dict[tuple[str, ...], str] = {}
    holders = {f["loc"][:n] for f in error.errors() for n in range(len(f["loc"]))}
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        if fault["type"] == "too_short" and fault["loc"] in holders:
            continue  # The list is short only by its wrong items.
        path = tuple(part for part in fault["loc"] if isinstance(part, str))
        if fault["type"] == "extra_forbidden":
            cause = f"is not a key of a job. {_suggestion(path, keys)}"
        else:
            while path and path not in keys:
                path = path[:-1]
            cause = _cause(fault, path in tables)
        occurrence = next((part for part in fault["loc"] if isinstance(part, int)), 0)
        line = _line_of(text, path, occurrence)
        place = f"{name}, line {line}" if line else name
        key = f"{_spelled(path, path in tables)} " if path else ""
        faults.setdefault(path, f"{place}: {key}{cause}")
    return "\n".join(list(faults.values())[:_MOST_FAULTS_SHOWN])


def _cause(fault: Any, is_table: bool) -> str:
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return "is missing. Add it; 'windatlas init' writes a job file that explains each key."
    if fault["type"] == "missing":
        return "has too few values. Complete the list."
    if fault["type"] == "value_error":
        return f"{str(fault['ctx']['error']).rstrip('.')}."
    if fault["type"] == "model_type" and is_table:
        return "must be a table: write it as a header line, with its keys below."
    wanted = re.sub(r"^(Input|List|Tuple|String) should", "it should", fault["msg"])
    return f"is {fault['input']!r}, but {wanted}."

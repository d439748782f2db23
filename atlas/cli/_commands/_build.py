import re
from typing import Annotated

import atlas
from atlas.cli._options import (
    AsJson,
    Scheduler,
    Workers,
    argument,
    flag,
    option,
    output_option,
    passed_on,
)
from atlas.cli._output import show
from atlas.cli._summaries import build_lines


def _years(texts: list[str]) -> list[int]:
    years: list[int] = []
    for part in (part.strip() for text in texts for part in text.split(",")):
        match = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise atlas.InputError(f"--reread {part}: give years such as 2003 or 2003-2005.")
        years += span
    return years


def build(
    inputs: Annotated[
        list[str], argument("A job file, or sources with -o.", "JOB.toml | SOURCE...")
    ],
    output: Annotated[str | None, output_option("The output folder or URL.", "OUT")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    publish: Annotated[bool, option("Make the products.")] = True,
    allow_partial_years: Annotated[
        bool, flag("--allow-partial-years", "Use incomplete years, and mark the release.")
    ] = False,
    reread: Annotated[
        list[str] | None, option("Read these years again, such as 2003 or 2003-2005.", "YEARS")
    ] = None,
    dry_run: Annotated[
        bool, flag("--dry-run", "Only show the tasks, bytes and memory needed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Build an atlas, resume it, or bring it up to date."""
    same = passed_on(locals(), "inputs", "reread")
    show(atlas.build_atlas(inputs, reread=_years(reread or []), **same), as_json, build_lines)

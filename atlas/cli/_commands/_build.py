from typing import Annotated

import atlas
from atlas.cli._options import (
    AsJson,
    Reread,
    Scheduler,
    Workers,
    argument,
    flag,
    option,
    output_option,
    passed_on,
    years_in,
)
from atlas.cli._output import show
from atlas.cli._summaries import build_lines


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
    reread: Reread = None,
    dry_run: Annotated[
        bool, flag("--dry-run", "Only show the tasks, bytes and memory needed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Build an atlas, resume it, or bring it up to date."""
    same = passed_on(locals(), "inputs", "reread")
    show(atlas.build_atlas(inputs, reread=years_in(reread), **same), as_json, build_lines)

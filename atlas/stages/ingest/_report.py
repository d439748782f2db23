"""What an ingest did, or would do."""

from typing import TypedDict

from atlas.sources.recognition._steps import time_text
from atlas.stages.ingest._cube import PACKED, Layout


class CubeFacts(TypedDict):
    first: str
    last: str
    steps: int
    heights: list[float]
    shape: list[int]
    chunks: list[int]
    variables: list[str]
    lossless: bool


class IngestReport(CubeFacts):
    cube: str
    dry_run: bool
    files: int
    seconds: float
    up_to_date: bool
    source: str | None
    files_opened: int
    steps_added: int
    steps_reread: int
    tasks: int
    tasks_resumed: int
    chunks_replaced: int
    out_of_range: int
    assumptions: list[str]
    warnings: list[str]


def cube_facts(layout: Layout, length: int) -> CubeFacts:
    last = layout.first_second + (length - 1) * layout.step_seconds
    return {
        "first": time_text(layout.first_second, layout.calendar),
        "last": time_text(last, layout.calendar),
        "steps": length,
        "heights": list(layout.heights),
        "shape": list(layout.shape),
        "chunks": [layout.chunk_steps, *layout.chunk_shape],
        "variables": [*layout.wind, *layout.air],
        "lossless": layout.dtype != PACKED,
    }

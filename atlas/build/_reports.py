"""What a build and the commands that look after an output report. Years that are keys are text."""

from typing import TYPE_CHECKING, TypedDict

from atlas._description import SourceDescription
from atlas.stages.ingest._report import IngestReport
from atlas.store._manifest import (
    Changes,
    HeightSummary,
    PotentialSummary,
    Products,
    ReferenceSummary,
    TerrainSummary,
)

if TYPE_CHECKING:
    from atlas.stages.terrain.flow._pending import FlowWork


class ProductSummary(Products):
    path: str
    file_count: int
    bytes: int


class Outstanding(TypedDict, total=False):
    """What a build would do."""

    up_to_date: bool
    ingest_due: bool
    years_to_tally: dict[str, str]
    reference_years_to_tally: dict[str, str]
    release_due: bool
    products_due: bool
    tasks: dict[str, int]
    flow: "FlowWork"
    """Of the rans model, if it has any to do."""
    tile_shape: list[int]
    bytes_to_read: int
    memory_per_worker_bytes: int


class Built(TypedDict, total=False):
    """What a build did."""

    release: str
    new_release: bool
    atlas: str | None
    products: ProductSummary | None
    title: str
    cells: int
    heights: list[HeightSummary]
    simulation_error_percent: float | None
    uncertainty_percent: dict[str, float | None]
    caveats: dict[str, str]
    terrain: TerrainSummary | None
    potential: PotentialSummary | None
    partial_years: list[int]
    changes: Changes | None
    warnings: list[str]
    pruned: list[str]
    years_tallied: dict[str, str]
    years_checked: list[int]
    reference_years_tallied: dict[str, str]
    tiles_tallied: int
    samples: int
    tally_seconds: float
    samples_per_second: float | None


class BuildReport(Outstanding, Built):
    """A dry run has ``Outstanding`` and ``warnings``; any other run has ``Built``."""

    output: str
    dry_run: bool
    source: SourceDescription | None
    reference: ReferenceSummary | None
    ingested: dict[str, IngestReport]
    years_used: list[int]
    years_left_out: dict[str, str]
    invalidated_by: list[str]
    seconds: float


class PublishReport(TypedDict):
    release: str
    products: ProductSummary | None


class ReleaseListing(TypedDict):
    id: str
    created: str
    title: str
    windatlas_version: str
    changes: Changes | None
    years_used: list[int]
    partial_years: list[int]
    published: bool
    path: str


class NextBuild(Outstanding, total=False):
    years_left_out: dict[str, str]
    unknown: str


class StatusReport(TypedDict):
    output: str
    latest: str | None
    rolled_back: bool
    releases: list[ReleaseListing]
    outstanding: NextBuild


class VerifyReport(TypedDict):
    release: str
    ok: bool
    file_count: int
    published: bool
    faults: list[str]


class PruneReport(TypedDict):
    removed: list[str]
    kept: list[str]


class RollbackReport(TypedDict):
    latest: str
    was: str | None

"""The job file's [cluster] table."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from atlas._settings import JobPath, OneOrMany, Section

MAX_WORKERS = 1024
Lines = Annotated[list[str], OneOrMany]


class QueueSettings(Section):
    system: Literal["slurm", "pbs"] = Field(description="The batch system.")
    jobs: int = Field(default=1, ge=1, le=10_000, description="Batch jobs to submit.")
    cores: int = Field(ge=1, le=1024, description="Cores of each batch job.")
    processes: int = Field(
        default=1, ge=1, description="Worker processes that share a job's cores."
    )
    memory: str = Field(description='Memory of each batch job, such as "16GB".')
    walltime: str = Field(default="01:00:00", description="Time limit of each batch job.")
    name: str | None = Field(default=None, description="The queue or partition.")
    account: str | None = Field(default=None, description="The account to charge.")
    interface: str | None = Field(default=None, description='The network interface, such as "ib0".')
    directives: Lines = Field(default=[], description="Further lines for the job script's header.")
    prologue: Lines = Field(default=[], description="Shell lines to run before each worker starts.")
    log_folder: JobPath | None = Field(
        default=None, description="Where the batch jobs write their logs."
    )

    @field_validator("memory")
    @classmethod
    def _has_a_unit(cls, memory: str) -> str:
        if not re.fullmatch(r"(?=[\d.]*[1-9])\d+(\.\d+)? ?[MGT](i?B)?", memory, re.IGNORECASE):
            raise ValueError('must be a size with its unit, such as "16GB"')
        return memory

    @model_validator(mode="after")
    def _cores_for_all(self) -> Self:
        if self.processes > self.cores:
            raise ValueError("has more processes than cores; lower processes")
        return self


class ClusterSettings(Section):
    workers: int | None = Field(
        default=None,
        ge=1,
        le=MAX_WORKERS,
        description="Local worker processes. Default: this process, with a thread for each core.",
    )
    scheduler: str | None = Field(
        default=None, min_length=1, description="The address of a running Dask scheduler."
    )
    scheduler_file: JobPath | None = Field(default=None, description="A running scheduler's file.")
    queue: QueueSettings | None = Field(
        default=None, description="Start workers through Slurm or PBS."
    )
    wait_seconds: float | None = Field(
        default=None,
        gt=0,
        description="How long to wait for a worker or an answer. Default: 60, or a day in a queue.",
    )
    stall_seconds: float = Field(
        default=3600.0,
        gt=0,
        description="How long tasks may neither finish nor compute, as on a frozen disk.",
    )
    dashboard_port: int | None = Field(
        default=None,
        ge=1,
        le=65535,
        description="Show Dask's dashboard on this loopback port (the dashboard extra).",
    )
    tile_size: int | None = Field(
        default=None,
        ge=1,
        le=256,
        description="Cells along a tile's side. Default: from the source's chunks.",
    )

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        given = [key for key in _KINDS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}; keep one")
        return self

    @property
    def is_remote(self) -> bool:
        return bool(self.scheduler or self.scheduler_file)

    def overridden(self, workers: int | None, scheduler: str | None) -> "ClusterSettings":
        """These settings, with ``--workers`` or ``--scheduler`` in place of their cluster."""
        if workers is None and scheduler is None:
            return self
        is_file = scheduler is not None and not re.search(r"://|:\d+$", scheduler)
        chosen = {"workers": workers, "scheduler_file" if is_file else "scheduler": scheduler}
        return self.model_copy(update=dict.fromkeys(_KINDS) | chosen)


_KINDS = ("workers", "scheduler", "scheduler_file", "queue")

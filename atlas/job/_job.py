"""What a job file may say."""

from pydantic import Field

from atlas._settings import JobPath, Section
from atlas.cluster._settings import ClusterSettings
from atlas.publish._settings import PublishSettings
from atlas.sources._settings import SourceSettings
from atlas.stages.stations._settings import StationSettings
from atlas.stages.statistics._settings import AirSettings, EnergySettings, VariabilitySettings
from atlas.stages.tally._settings import (
    ClimateSettings,
    PeriodSettings,
    ReferenceSettings,
    RegionSettings,
)
from atlas.stages.terrain._settings import TerrainSettings


class OutputSettings(Section):
    path: JobPath = Field(description="A new or empty folder, an earlier output, or an s3:// URL.")
    keep_releases: int | None = Field(
        default=None, ge=1, description="After a build, keep only this many releases. Default: all."
    )


class Job(Section):
    source: SourceSettings = Field(description="The hourly wind.")
    output: OutputSettings = Field(description="Where tallies and releases go.")
    region: RegionSettings = Field(
        default_factory=RegionSettings, description="The cells to cover."
    )
    period: PeriodSettings = Field(
        default_factory=PeriodSettings, description="The years to use; all by default."
    )
    climate: ClimateSettings = Field(
        default_factory=ClimateSettings, description="How samples are counted."
    )
    variability: VariabilitySettings = Field(
        default_factory=VariabilitySettings, description="The risk figure."
    )
    air: AirSettings = Field(default_factory=AirSettings, description="Air density.")
    energy: EnergySettings | None = Field(
        default=None, description="The turbine, for AEP and P50 to P99."
    )
    reference: ReferenceSettings | None = Field(
        default=None,
        description="A long, coarse source that corrects a short one; keys as in [source].",
    )
    stations: StationSettings | None = Field(
        default=None, description="Observations that measure the simulation error."
    )
    terrain: TerrainSettings | None = Field(default=None, description="Fine grids on the terrain.")
    publish: PublishSettings = Field(default_factory=PublishSettings, description="The products.")
    cluster: ClusterSettings = Field(
        default_factory=ClusterSettings, description="Where the work runs."
    )

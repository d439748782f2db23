"""What a job file may say."""

from typing import Self

from pydantic import Field, model_validator

from atlas._settings import JobPath, Section
from atlas.cluster._settings import ClusterSettings
from atlas.publish._settings import PublishSettings
from atlas.sources._settings import SourceSettings
from atlas.stages.potential._settings import PotentialSettings
from atlas.stages.stations._settings import StationSettings
from atlas.stages.statistics._settings import (
    AirSettings,
    EnergySettings,
    UncertaintySettings,
    VariabilitySettings,
)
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
    source: SourceSettings | None = Field(
        default=None, description="The hourly wind. Not needed if every terrain area has a mast."
    )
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
    uncertainty: UncertaintySettings = Field(
        default_factory=UncertaintySettings, description="What else P75 to P99 hold."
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
        default=None, description="Observations, to judge, correct and show."
    )
    terrain: TerrainSettings | None = Field(default=None, description="Fine grids on the terrain.")
    potential: PotentialSettings | None = Field(
        default=None, description="Available land, capacity and energy, by area."
    )
    publish: PublishSettings = Field(default_factory=PublishSettings, description="The products.")
    cluster: ClusterSettings = Field(
        default_factory=ClusterSettings, description="Where the work runs."
    )

    @model_validator(mode="after")
    def _has_wind(self) -> Self:
        if self.source:
            if self.variability.interannual_percent is not None:
                raise ValueError("[variability] interannual_percent comes from [source]; remove it")
            return self
        if not (self.terrain and all(area.mast for area in self.terrain.resolved_areas())):
            raise ValueError(
                "[source] is missing. Add it ('windatlas init' writes a job file that explains "
                "each key), or give every terrain area a mast"
            )
        needs = {
            "[reference]": self.reference,
            "[stations] path": self.stations and self.stations.path,
            "[air] from_source": self.air.from_source,
            "[region]": self.region != RegionSettings(),
            "[period]": self.period != PeriodSettings(),
            "[climate] hub_heights": self.climate.hub_heights,
            "[potential] without areas": self.potential and not self.potential.areas,
            "[publish] heights": self.publish.heights,
            "[publish.web] areas": self.publish.web.areas,
            "[publish.web] hourly": self.publish.web.hourly,
        }
        if name := next((name for name, is_given in needs.items() if is_given), None):
            raise ValueError(f"{name} needs a [source]. Add one, or remove it")
        return self

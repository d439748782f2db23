"""The job's ``[potential]`` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from atlas._settings import JobPath, OneOrMany, Section

MAX_DISTANCE = 500_000.0
Distance = Annotated[float, Field(ge=0, le=MAX_DISTANCE)]
Depth = Annotated[float, Field(ge=0, le=11_000)]


class ExclusionSettings(Section):
    """Land that may not be built on: a vector file's shapes, or some of a raster's cells."""

    path: JobPath = Field(description="A vector file or a raster, in any CRS.")
    name: str | None = Field(
        default=None, min_length=1, max_length=200, description="Default: from the file and rule."
    )
    layer: str | None = Field(default=None, description="Of a file that has several.")
    where: str | None = Field(
        default=None, min_length=1, description="An SQL filter, such as \"type = 'motorway'\"."
    )
    values: Annotated[tuple[float, ...], OneOrMany] | None = Field(
        default=None, min_length=1, description="The raster's values that are excluded."
    )
    min: float | None = Field(default=None, description="The raster's values from this up.")
    max: float | None = Field(default=None, description="The raster's values up to this.")
    buffer: Distance = Field(default=0.0, description="Metres by which it is widened.")
    outside: bool = Field(default=False, description="Exclude all but this, as for zones.")
    crs: str | None = Field(default=None, description="In place of the file's own.")

    @property
    def picks_values(self) -> bool:
        return any(rule is not None for rule in (self.values, self.min, self.max))

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.picks_values and (self.where or self.layer):
            raise ValueError(
                "takes where and layer for shapes, or values, min and max for a raster"
            )
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("has min above max. They are the ends of the range that is excluded")
        return self


class PotentialSettings(Section):
    areas: JobPath | None = Field(
        default=None, description="Polygons, such as municipalities. Default: the whole atlas."
    )
    name_field: str | None = Field(default=None, description='Names the areas. Default: "name".')
    join_names: bool = Field(default=False, description="Polygons of one name are one area.")
    areas_layer: str | None = Field(default=None, description="Of a file that has several.")
    areas_where: str | None = Field(default=None, description="An SQL filter on the areas.")
    areas_crs: str | None = Field(default=None, description="In place of the file's own.")
    capacity_density: float = Field(default=10.0, gt=0, le=100, description="MW per km2.")
    height: float | None = Field(
        default=None, gt=0, description="Of the mean speed. Default: the nearest to the hub or 100."
    )
    min_mean_speed: float | None = Field(default=None, ge=0, le=30, description="In m/s.")
    dem: JobPath | None = Field(default=None, description="Elevation. Default: [terrain]'s.")
    max_slope: float | None = Field(default=None, gt=0, lt=90, description="In degrees.")
    max_elevation: float | None = Field(default=None, ge=-500, le=9000, description="In metres.")
    bathymetry: JobPath | None = Field(default=None, description="A raster of the sea floor.")
    bathymetry_positive: Literal["up", "down"] = Field(
        default="up", description='"up" if the sea floor is negative, "down" if it holds depths.'
    )
    min_depth: Depth | None = Field(default=None, description="In metres.")
    max_depth: Depth | None = Field(default=None, description="In metres.")
    shore: JobPath | None = Field(default=None, description="Polygons of land, or its coastline.")
    min_shore_distance: Distance | None = Field(default=None, description="In metres.")
    max_shore_distance: Distance | None = Field(default=None, gt=0, description="In metres.")
    exclude: Annotated[tuple[ExclusionSettings, ...], OneOrMany] = Field(
        default=(), max_length=200, description="Each is a [[potential.exclude]] table."
    )
    cell_size: int = Field(default=100, ge=5, le=1000, description="Whole metres.")
    tile_size: int = Field(
        default=256, ge=8, le=1024, description="A task's side in cells, at most."
    )

    @model_validator(mode="after")
    def _complete_limits(self) -> Self:
        for file, what in (("bathymetry", "depth"), ("shore", "shore_distance")):
            least, most = getattr(self, f"min_{what}"), getattr(self, f"max_{what}")
            if (getattr(self, file) is None) != (least is None and most is None):
                raise ValueError(f"needs {file} together with min_{what} or max_{what}")
            if None not in (least, most) and least >= most:
                raise ValueError(f"has min_{what} at or above max_{what}, which leaves nothing")
        return self

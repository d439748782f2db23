"""What a conversion is asked to do."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._site import Datum
from atlas.formats.wasp._curve_rules import DENSITY_RANGE, LENGTH_RANGE
from atlas.formats.wasp._turbine import read_turbine
from atlas.sites._arguments import check_datum, check_range
from atlas.sites._outputs import write_files
from atlas.sites._projection import Projection
from atlas.sites.convert._report_types import Converted
from atlas.store._destination import check_destination
from atlas.store._location import Location
from atlas.wind.climate._density import STANDARD_DENSITY
from atlas.wind.energy._power_curve import Turbine


@dataclass(frozen=True)
class ConvertOptions:
    """The arguments of ``convert_file``."""

    source_as_given: AnyPath
    destination: AnyPath
    point: str | None
    crs: str | None
    datum: Datum
    height: float | None
    air_density: float | None
    power_curve: AnyPath | None
    weibull_scale: float | AnyPath | None
    weibull_shape: float | AnyPath | None
    rotor_diameter: float | None

    def __post_init__(self) -> None:
        check_datum(self.datum)
        check_range("--height", self.height, *LENGTH_RANGE, " m")
        check_range("--rotor-diameter", self.rotor_diameter, *LENGTH_RANGE, " m")
        check_range("--air-density", self.air_density, *DENSITY_RANGE, " kg/m3")
        meshes = (self.weibull_scale, self.weibull_shape)
        files = [mesh for mesh in meshes if not isinstance(mesh, int | float)]
        check_destination(self.destination, [self.source, self.power_curve, *files])

    @cached_property
    def source(self) -> Path:
        return Path(self.source_as_given).expanduser()

    @property
    def source_kind(self) -> str:
        return self.source.suffix.lower()

    @property
    def kind(self) -> str:
        return Path(self.destination).suffix.lower()

    @property
    def density(self) -> float:
        return self.air_density or STANDARD_DENSITY

    @property
    def curve_name(self) -> str:
        return Path(self.power_curve or "").name

    @cached_property
    def turbine(self) -> Turbine | None:
        return read_turbine(self.power_curve, self.rotor_diameter) if self.power_curve else None

    @cached_property
    def given_projection(self) -> Projection | None:
        return Projection.of(self.crs, "--crs") if self.crs else None

    @property
    def prj(self) -> Location:
        """The one beside the destination."""
        return Location(Location.of(self.destination).url[: -len(self.kind)] + ".prj")

    @cached_property
    def destination_projection(self) -> Projection | None:
        """What a ``.prj`` that is already there says."""
        if self.prj.is_local:
            return Projection.beside(self.prj.url)
        if not self.prj.exists():
            return None
        return Projection.of(self.prj.read_bytes().decode("utf-8-sig", "replace"), self.prj)

    def source_projection(self, x: float, y: float) -> Projection | None:
        """The CRS of a resource file that holds this position."""
        own, given = Projection.beside(self.source), self.given_projection
        if own and given and not own.agrees_with(given, x, y):
            raise InputError(
                f"The .prj beside {self.source} says {own.crs.name}, and --crs says "
                f"{given.crs.name}. Grids are not reprojected; leave --crs out."
            )
        return own or given

    def needs_prj(self, projection: Projection | None, x: float, y: float) -> bool:
        """Whether to write a ``.prj``. One that is there may serve other files, and stays."""
        there = self.destination_projection
        if there and projection and not projection.agrees_with(there, x, y):
            raise InputError(
                f"The .prj beside {self.destination} says {there.crs.name}, and the result is in "
                f"{projection.crs.name}. Name another output, or remove that .prj."
            )
        return projection is not None and there is None

    def write(self, text: str) -> list[str]:
        return write_files({self.destination: text.encode()})

    def report(self, files: list[str]) -> Converted:
        return {"source": str(self.source_as_given), "files": files}

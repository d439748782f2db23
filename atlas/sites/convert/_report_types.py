"""What ``convert_file`` returns."""

from typing import Literal, TypedDict


class Converted(TypedDict):
    source: str
    files: list[str]


class ConvertedClimate(Converted):
    content: Literal["climate"]
    sectors: int
    mean_speed: float


class ConvertedResource(Converted):
    content: Literal["resource"]
    points: int


class ConvertedCurve(Converted):
    content: Literal["power curve"]
    rated_kw: float
    air_densities: list[float]


ConvertReport = ConvertedClimate | ConvertedResource | ConvertedCurve

"""The hourly cube: its layout, and its Zarr metadata."""

import json
import math
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from atlas._mesh import Mesh, Tile, regular_tiles
from atlas.sources.containers._files import INGEST_FOLDER
from atlas.sources.containers.zarr._chunk_codecs import decode_chunk
from atlas.sources.kinds._cube import FORMAT_KEY, FORMAT_VERSION, NORTH_DOUBT_KEY
from atlas.sources.reading._source import Source
from atlas.sources.recognition._quantities import HUMIDITIES
from atlas.store._location import Location
from atlas.store._variables import AXIS_ATTRS
from atlas.store._zarr import Attrs, ChunkFormat, Coordinate, Metadata, group, mesh_coordinates
from atlas.wind.climate._packing import Packing

STAGED, DONE = f"{INGEST_FOLDER}/staged", f"{INGEST_FOLDER}/done"
CHUNKS = ChunkFormat("/", "lz4", 5, "bitshuffle", has_checksum=True)
TASK_BYTES = 192_000_000
"""What a task holds of the cube at once."""
PACKED, PACKED_FILL = "int16", -32768
TIME_CHUNK = 65_536
_CHUNK_SAMPLES, _CHUNK_CELLS = 720 * 1024, 1024
_FEWEST_STEPS, _MOST_STEPS = 168, 8760


class Quantity(NamedTuple):
    standard_name: str
    units: str
    scale: float = 0.01
    offset: float = 0.0


QUANTITIES = {
    "u": Quantity("eastward_wind", "m s-1"),
    "v": Quantity("northward_wind", "m s-1"),
    "speed": Quantity("wind_speed", "m s-1"),
    "direction": Quantity("wind_from_direction", "degree", offset=180.0),
    "temperature": Quantity("air_temperature", "degC"),
    "pressure": Quantity("surface_air_pressure", "hPa", 0.02, 700.0),
    "vapour_pressure": Quantity("water_vapor_partial_pressure_in_air", "hPa"),
}


class Layout(NamedTuple):
    """Fixed when a cube is made. Its time axis is regular, with gaps where nothing has come."""

    first_second: int
    step_seconds: int
    calendar: str
    heights: tuple[float, ...]
    shape: tuple[int, int]
    chunk_steps: int
    chunk_shape: tuple[int, int]
    dtype: str
    wind: tuple[str, ...]
    air: tuple[str, ...]

    @classmethod
    def from_json(cls, text: str | bytes) -> "Layout":
        values = itemgetter(*cls._fields)(json.loads(text))
        return cls._make(tuple(v) if isinstance(v, list) else v for v in values)

    def packing(self, name: str) -> Packing:
        if self.dtype != PACKED:
            return Packing()
        return Packing(QUANTITIES[name].scale, QUANTITIES[name].offset, PACKED_FILL)

    def bands(self) -> list[Tile]:
        """Whole chunks, as many as one task can hold: rows of them where it can."""
        rows, columns = self.chunk_shape
        chunk_bytes = self.chunk_steps * rows * columns * np.dtype(self.dtype).itemsize
        chunks = max(1, TASK_BYTES // (chunk_bytes * max(len(self.wind), len(self.air))))
        across = min(chunks, -(-self.shape[1] // columns))
        return regular_tiles(self.shape, (chunks // across * rows, across * columns))

    def chunk_key(self, name: str, row: int, level: int | None, tile: Tile) -> str:
        place = [row, level, tile.y0 // self.chunk_shape[0], tile.x0 // self.chunk_shape[1]]
        return f"{name}/{CHUNKS.key(*(number for number in place if number is not None))}"


def exact_dtype(source: Source) -> str:
    """The narrowest type that holds the source's unpacked wind without loss."""
    encodings = {series.field.encoding for series in source.joined.wind}
    is_single = all(e.dtype == "float32" and e.packing[:2] == (1, 0) for e in encodings)
    return "float32" if is_single else "float64"


def _chunks(shape: tuple[int, int], itemsize: int) -> tuple[int, tuple[int, int]]:
    """Long enough to build from, and short enough that few tasks decode each source map."""
    cells = math.prod(shape)
    steps = min(TASK_BYTES // (2 * itemsize * cells), _CHUNK_SAMPLES // min(cells, _CHUNK_CELLS))
    steps = min(max(steps // 24 * 24, _FEWEST_STEPS), _MOST_STEPS)
    wanted = max(_CHUNK_CELLS, _CHUNK_SAMPLES // steps)
    columns = min(shape[1], wanted // min(shape[0], math.isqrt(wanted)))
    sides = min(shape[0], wanted // columns), columns
    # Even sides leave no sliver at the edge.
    rows, columns = (-(-size // (size // side)) for size, side in zip(shape, sides, strict=True))
    return steps, (rows, columns)


def layout_for(source: Source, lossless: bool) -> Layout:
    dtype = exact_dtype(source) if lossless else PACKED
    roles = {role for role, _ in source.joined.tracks}
    air = ["temperature", "pressure"] + ["vapour_pressure"] * bool(roles & set(HUMIDITIES))
    return Layout(
        int(source.time.seconds[0]),
        source.time.step_seconds,
        source.time.calendar,
        source.heights,
        source.mesh.shape,
        *_chunks(source.mesh.shape, np.dtype(dtype).itemsize),
        dtype,
        ("speed", "direction") if "speed" in roles else ("u", "v"),
        tuple(air) if source.has_air else (),
    )


def decode(encoded: bytes, out: np.ndarray) -> None:
    decode_chunk(("blosc", "crc32c"), encoded, out.reshape(-1).view(np.uint8), 0, out.nbytes)


def constants(mesh: Mesh, heights: tuple[float, ...]) -> dict[str, Coordinate]:
    height = Coordinate(("height",), np.array(heights), AXIS_ATTRS["height"])
    return mesh_coordinates(mesh) | {"height": height}


def write_times(cube: Location, layout: Layout, start: int, stop: int) -> None:
    """Whole chunks, so that what a reader already sees never changes."""
    for number in range(start // TIME_CHUNK, -(-stop // TIME_CHUNK)):
        steps = np.arange(TIME_CHUNK, dtype=np.int64) + number * TIME_CHUNK
        seconds = layout.first_second + steps * layout.step_seconds
        (cube / f"time/c/{number}").write_bytes(CHUNKS.encode(seconds))


def growing_arrays(
    layout: Layout, length: int, time_attrs: Attrs
) -> Iterator[tuple[str, Metadata]]:
    """The metadata of every array along time. Time comes last, which commits the rest."""
    for name in layout.wind + layout.air:
        standard_name, units, scale, offset = QUANTITIES[name]
        attrs: dict[str, object] = {"standard_name": standard_name, "units": units}
        attrs |= {"coordinates": "crs lat lon", "grid_mapping": "crs"}
        if layout.dtype == PACKED:
            attrs |= {"scale_factor": scale, "add_offset": offset, "_FillValue": PACKED_FILL}
        levels = {"height": len(layout.heights)} if name in layout.wind else {}
        sizes = {"time": length, **levels, "y": layout.shape[0], "x": layout.shape[1]}
        chunks = (layout.chunk_steps, *[1] * len(levels), *layout.chunk_shape)
        yield name, CHUNKS.array(sizes, chunks, np.dtype(layout.dtype), attrs)
    calendar = "proleptic_gregorian" if layout.calendar == "standard" else layout.calendar
    attrs = {"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": calendar}
    yield (
        "time",
        CHUNKS.array({"time": length}, (TIME_CHUNK,), np.dtype(np.int64), {**attrs, **time_attrs}),
    )


def root_metadata(
    layout: Layout,
    mesh_kind: str,
    assumptions: list[str],
    north_doubt: float,
    arrays: dict[str, Metadata],
) -> Metadata:
    attrs = {
        FORMAT_KEY: FORMAT_VERSION,
        "mesh_kind": mesh_kind,
        "layout": json.dumps(layout._asdict()),
        "assumptions": "\n".join(assumptions),
    }
    if north_doubt:
        attrs[NORTH_DOUBT_KEY] = north_doubt
    return group(attrs, arrays)

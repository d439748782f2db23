"""The map's data files. web/map/data.js reads them.

A file is a script that passes one JSON document to ``windatlasData``. An array in it is flat, as
32-bit codes: a float32's own bits, or a whole number of a decimal place with 0 for NaN. The steps
from code to code are stored with the sign in the lowest bit, byte plane after byte plane, deflated.
"""

import base64
import json
import math
from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from atlas.formats._deflate import zlib_compressed
from atlas.store._location import Location
from atlas.wind._jit import kernel

MAP_FORMAT = 1


class Packed(TypedDict):
    planes: int
    decimals: int | None
    offset: int
    data: str


@kernel
def _round(values: np.ndarray, unit: float, offset: float, codes: np.ndarray) -> None:
    for n in range(len(values)):
        code = np.rint(values[n] * unit) - offset
        codes[n] = code if code > 0.0 else 0.0


@kernel
def _split_steps(codes: np.ndarray, planes: np.ndarray) -> int:
    """Each step from the code before, by byte. Gives all their bits together."""
    used = 0
    for n in range(planes.shape[1]):
        step = np.int32(codes[n + 1] - codes[n])
        unsigned = np.uint32((step << 1) ^ (step >> 31))
        used |= int(unsigned)
        for plane in range(4):
            planes[plane, n] = unsigned >> (8 * plane)
    return used


def pack(values: np.ndarray, decimals: int | None = None) -> Packed:
    """Values rounded to that many decimals, or with None, exactly as float32."""
    flat, codes, offset = values.ravel(), np.zeros(values.size + 1, np.int32), 0
    if decimals is None:
        codes[1:].view(np.float32)[:] = flat
    else:
        lowest = float(np.fmin.reduce(flat)) * 10.0**decimals
        offset = -1 if math.isnan(lowest) else round(lowest) - 1
        _round(flat, 10.0**decimals, float(offset), codes[1:])
    by_plane = np.empty((4, len(flat)), np.uint8)
    planes = max((_split_steps(codes, by_plane).bit_length() + 7) // 8, 1)
    text = base64.b64encode(zlib_compressed(by_plane[:planes].data)).decode()
    return {"planes": planes, "decimals": decimals, "offset": offset, "data": text}


def write_script(file: Location, content: Mapping[str, object]) -> None:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    file.write_bytes(f"windatlasData({text});\n".encode())


def write_fields(file: Location, release: str, fields: dict[str, Packed]) -> None:
    write_script(file, {"release": release, "fields": fields})

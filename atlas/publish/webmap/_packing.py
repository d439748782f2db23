"""The map's data files. web/map/data.js reads them.

A file is a script that passes one JSON document to ``windatlasData``. An array in it is flat, as
32-bit codes: a float32's own bits, or a whole number of a decimal place with 0 for NaN. The steps
from code to code are stored with the sign in the lowest bit, byte plane after byte plane, deflated.
"""

import base64
import json
from collections.abc import Mapping
from typing import TypedDict

import numpy as np
from isal import isal_zlib

from atlas.formats._planes import byte_planes
from atlas.store._location import Location

MAP_FORMAT = 1


class Packed(TypedDict):
    planes: int
    decimals: int | None
    offset: int
    data: str


def _codes(values: np.ndarray, decimals: int | None) -> tuple[np.ndarray, int]:
    if decimals is None:
        return values.astype("<f4").ravel().view("<i4"), 0
    whole = np.multiply(values, 10.0**decimals, dtype=float).ravel()
    np.rint(whole, out=whole)
    offset = int(np.nan_to_num(np.fmin.reduce(whole))) - 1
    whole -= offset
    return np.fmax(whole, 0.0, out=whole).astype("<i4"), offset


def pack(values: np.ndarray, decimals: int | None = None) -> Packed:
    """Values rounded to that many decimals, or with None, exactly as float32."""
    codes, offset = _codes(values, decimals)
    steps = np.diff(codes, prepend=np.int32(0))
    unsigned = ((steps << 1) ^ (steps >> 31)).view("<u4")
    planes = max((int(unsigned.max()).bit_length() + 7) // 8, 1)
    text = base64.b64encode(isal_zlib.compress(byte_planes(unsigned)[:planes].data, 1)).decode()
    return {"planes": planes, "decimals": decimals, "offset": offset, "data": text}


def write_script(file: Location, content: Mapping[str, object]) -> None:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    file.write_bytes(f"windatlasData({text});\n".encode())


def write_fields(file: Location, release: str, fields: dict[str, Packed]) -> None:
    write_script(file, {"release": release, "fields": fields})

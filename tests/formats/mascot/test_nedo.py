import functools
import struct

import numpy as np
import pytest

import atlas
from atlas.formats.mascot._mwt import read_mwt

ENE, SSW = 3, 9


def synthetic_mesh(value):
    """Only the rose's cell holds the value, and only at its height."""
    rows = [
        f"{i:3} {j:3} {i + j:9.4f} {value if (i, j) == (20, 100) else 5:8.4f}   4.0000   3.0000"
        for j in range(1, 101)
        for i in range(1, 101)
    ]
    return "\r\n".join(["140.2771  40.7998 140.8953  41.2498 100 100", *rows, ""]).encode()


def crc16(content):
    table = np.arange(256)
    for _ in range(8):
        table = (table >> 1) ^ (0xA001 * (table & 1))
    steps = table.tolist()
    return functools.reduce(lambda crc, byte: (crc >> 8) ^ steps[(crc ^ byte) & 255], content, 0)


def lha_archive(files):
    """Stored members with level 0 headers."""
    members = []
    for name, content in files.items():
        sizes = struct.pack("<III", len(content), len(content), 0x30210000)
        tail = bytes([0x20, 0, len(name)]) + name.encode() + struct.pack("<H", crc16(content))
        header = b"-lh0-" + sizes + tail
        members.append(bytes([len(header), sum(header) % 256]) + header + content)
    return b"".join(members) + b"\0"


@pytest.fixture
def files(reference):
    return {
        "016221_020_100_1.dat": (reference / "nedo_rose.dat").read_bytes(),
        "01622102.dat": synthetic_mesh(2.1968),
        "01622103.dat": synthetic_mesh(8.2864),
    }


@pytest.mark.parametrize("packing", ["plain", "archives", "one archive", "numbers"])
def test_the_published_tail(tmp_path, cli, files, packing):
    rose, options = tmp_path / "016221_020_100_1.lzh", []
    if packing == "one archive":
        rose.write_bytes(lha_archive(files))
    elif packing == "archives":
        for name, content in files.items():
            (tmp_path / name).with_suffix(".lzh").write_bytes(lha_archive({name: content}))
    else:
        rose = rose.with_suffix(".dat")
        for name in list(files)[: 1 if packing == "numbers" else 3]:
            (tmp_path / name).write_bytes(files[name])
        options = ["--weibull-scale", 8.2864, "--weibull-shape", 2.1968] * (packing == "numbers")
    assert cli("convert", rose, tmp_path / "a.mwt", *options).code == 0
    table, site = read_mwt(tmp_path / "a.mwt", datum="wgs84")
    tail = table.probability[:, 12:].sum(axis=0)
    assert 100 * tail[:2] / tail.sum() == pytest.approx([35.28, 24.56], abs=0.01)
    per_mille = 1000 * table.probability[:, 12:14] / table.sector_frequency[:, None]
    # MASCOT prints one decimal, from totals that the rose has already rounded.
    np.testing.assert_allclose(per_mille[[ENE, SSW]], [[12.7, 8.8], [52.3, 36.4]], atol=0.1)
    assert 100 * table.sector_frequency[:2] == pytest.approx([1.64, 1.57], abs=0.02)
    assert (site.latitude, site.longitude, site.height) == pytest.approx((41.2481, 140.3583, 30))
    assert site.elevation == (0 if packing == "numbers" else 120)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("01622103.dat", None, "01622103.dat, is not beside the rose"),
        ("01622103.dat", lambda b: b[:4000], "line 1?[0-9]+: the"),
        ("01622102.dat", lambda b: b.replace(b"2.1968", b"8.2864"), "not swapped"),
        ("01622102.dat", lambda b: lha_archive({"a": b})[:-900], "damaged"),
        ("016221_020_100_1.dat", lambda b: b.replace(b"2.28", b"3.28"), "line 10: .*field 17"),
        ("016221_020_100_1.dat", lambda b: b.replace(b"lat=", b"="), "line 1: lat= is missing"),
    ],
)
def test_faults_are_named(tmp_path, files, name, change, message):
    for own, content in files.items():
        if own != name or change:
            (tmp_path / own).write_bytes(change(content) if own == name else content)
    with pytest.raises(atlas.InputError, match=message):
        atlas.convert_file(tmp_path / "016221_020_100_1.dat", tmp_path / "a.mwt")
    assert not (tmp_path / "a.mwt").exists()

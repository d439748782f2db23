"""Tiny synthetic projects, as released versions stored them.

Never make an archive again: each stands for what users have on their disks.
"""

import tarfile
from pathlib import Path

from tests.support import synthetic_wind


def unpack(name, folder):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / name


def deliver_2003(project):
    synthetic_wind([2003], shape=(2, 2), step="12h").to_netcdf(project / "raw/2003.nc")

"""Open a release's results."""

from typing import TYPE_CHECKING, Any

from atlas._errors import InputError
from atlas._mesh import Mesh
from atlas._paths import AnyPath
from atlas.store._format import read_versioned, refuse_newer
from atlas.store._location import Location
from atlas.store._output import MANIFEST, Output, Release

if TYPE_CHECKING:
    import xarray as xr

ATLAS_STORE, TERRAIN_FOLDER = "atlas.zarr", "terrain"


def find_release(path: AnyPath, release: str | int | None = None) -> Release:
    """A release of an output folder, or the release whose own folder ``path`` is."""
    location = Location.of(path)
    stores = (location / name for name in (ATLAS_STORE, TERRAIN_FOLDER))
    if release is None and (location / MANIFEST).exists() and any(s.exists() for s in stores):
        # Not through the link, which may move while lazy arrays still read from it.
        return Release(location.real, read_versioned(location / MANIFEST))
    return Output.existing(location).release(release)


def open_store(store: Location, **options: Any) -> "xr.Dataset":
    """A store from ``create_store``. Pass ``chunks=None`` inside a task, to read without Dask."""
    import xarray as xr

    dataset = xr.open_zarr(store.url, consolidated=True, decode_timedelta=False, **options)
    if "format_version" in dataset.attrs:
        refuse_newer(dataset.attrs["format_version"], store)
    return dataset


def mesh_of(dataset: "xr.Dataset") -> Mesh:
    kind = dataset.attrs["mesh_kind"]
    crs = dataset["crs"].attrs["crs_wkt"] if kind == "projected" else "EPSG:4326"
    y, x, lat, lon = (dataset[name].values for name in ("y", "x", "lat", "lon"))
    return Mesh(kind, y, x, lat, lon, crs)


def open_atlas(output: AnyPath, *, release: str | int | None = None) -> "xr.Dataset":
    """Open an atlas lazily: no statistic is read until it is used.

    ``output`` is the folder or URL that a build wrote. ``release`` is an ID or a number from
    ``output_status``; the default is the current release.
    """
    if not (found := find_release(output, release)).has_atlas:
        raise InputError(
            f"{output} was built from masts alone, so it has terrain areas and no atlas. "
            "Use those (open_terrain, or their .wrg files), or add a [source] to the job."
        )
    return open_store(found.location / ATLAS_STORE)

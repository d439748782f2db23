"""A synthetic region: sea to the west, hills to the east, seasons, and windy and calm years."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from atlas.formats._site import Site
from atlas.formats.wasp._tab import format_tab
from atlas.wind.climate._sectors import SPEED_EDGES
from atlas.wind.measured._series import WindSeries, tabulate

FIRST_YEAR, YEARS = 2001, 20
HEIGHTS = (30.0, 80.0)
_ROWS, _COLUMNS = 36, 40
_SOUTH, _WEST, _LAT_STEP, _LON_STEP = 43.87, 141.52, 1 / 135, 1 / 97
HILL_TOP = 44.02, 141.78
# Latitude, longitude, height in m, radius in km.
_HILLS = (
    (*HILL_TOP, 420.0, 2.4),
    (43.945, 141.85, 430.0, 3.4),
    (43.985, 141.815, 190.0, 2.6),
    (43.905, 141.895, 240.0, 3.0),
    (44.065, 141.80, 210.0, 3.0),
    (44.10, 141.845, 330.0, 3.4),
    (43.915, 141.71, 200.0, 2.8),
    (43.885, 141.745, 150.0, 2.6),
)
_KM_PER_DEGREE = 111.2, 80.0
_CHUNK_HOURS, _SCALE = 2190, 0.01


def coast(lat: ArrayLike) -> np.ndarray:
    """Its longitude."""
    return 141.64 + 0.025 * np.sin(np.subtract(lat, _SOUTH) * 38.0) + 0.1 * np.subtract(lat, 44.0)


def _km_inland(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    return (lon - coast(lat)) * _KM_PER_DEGREE[1]


def elevation(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Metres above the sea."""
    inland = np.maximum(_km_inland(lat, lon), 0.0)
    ground = 3.0 * inland
    for hill_lat, hill_lon, height, radius in _HILLS:
        north = np.subtract(lat, hill_lat) * _KM_PER_DEGREE[0]
        east = np.subtract(lon, hill_lon) * _KM_PER_DEGREE[1]
        ground = ground + height * np.exp(-(north**2 + east**2) / radius**2)
    return ground * np.tanh(inland / 2.0)


def _weather(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wind over the open sea and a daily sea breeze, each as u + iv."""
    rng = np.random.default_rng(FIRST_YEAR)
    hours = np.arange(len(times))
    noise = rng.standard_normal((2, len(times)))
    # Weather systems last a day or two.
    memory = np.fft.fft(np.exp(-np.minimum(hours, 3000) / 30.0))
    systems = np.fft.ifft(np.fft.fft(noise[0] + 1j * noise[1]) * memory)
    systems *= np.sqrt(2.0) / systems.std()
    winter = (1.0 + np.cos(2 * np.pi * (hours - 400) / 8766.0)) / 2.0
    monsoon = winter * (5.5 - 3.8j) + (1.0 - winter) * (0.3 + 2.6j)
    year = times.astype("datetime64[Y]").astype(int) - (FIRST_YEAR - 1970)
    windiness = 1.0 + 0.012 * rng.standard_normal(YEARS)
    afternoon = 1.0 + 0.07 * np.cos(2 * np.pi * (hours - 5) / 24.0)
    breeze = (1.0 - winter) * 1.6 * np.cos(2 * np.pi * (hours - 5) / 24.0)
    return (monsoon + (4.3 + 1.8 * winter) * systems) * windiness[year] * afternoon, breeze


def _local_windiness(times: np.ndarray) -> np.ndarray:
    """A factor on (y, x) for the year that these hours lie in: each favours its own side."""
    year = times[len(times) // 2].astype("datetime64[Y]").astype(int)
    north, east = np.random.default_rng(year).normal(0.0, 0.018, 2)
    y, x = np.ogrid[-1 : 1 : _ROWS * 1j, -1 : 1 : _COLUMNS * 1j]
    return (1.0 + north * y + east * x).astype(np.float32)


def _exposure(lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ground's complex factor on the sea's wind at each height, and its share of breeze."""
    inland, ground = _km_inland(lat, lon), elevation(lat, lon)
    land = (1.0 + np.tanh(inland / 2.5)) / 2.0
    at_top = 1.0 - 0.15 * land - 0.008 * inland + 0.0009 * ground
    shear = 0.10 + 0.16 * land - 0.0002 * ground
    turning = np.exp(1j * (0.15 * land + 0.002 * np.gradient(ground, axis=0)))
    factors = [at_top * (height / HEIGHTS[-1]) ** shear * turning for height in HEIGHTS]
    return np.array(factors, np.complex64), np.exp(-((inland / 8.0) ** 2)).astype(np.float32)


def synthetic_mast() -> str:
    """A .tab of the first year's wind, as if measured on the hill's western slope."""
    times = np.arange(f"{FIRST_YEAR}", f"{FIRST_YEAR + 1}", dtype="datetime64[h]")
    wind = 1.17 * _weather(times)[0]
    direction = np.degrees(np.arctan2(-wind.real, -wind.imag)) - 8
    seconds = times.astype("datetime64[s]").astype(np.int64)
    series = WindSeries(seconds, 3600, np.abs(wind), direction % 360, np.full(len(times), np.nan))
    site = Site("A synthetic mast", HILL_TOP[0] - 0.002, HILL_TOP[1] - 0.012, HEIGHTS[-1])
    return format_tab(tabulate(series, 16, SPEED_EDGES), site)


def write_synthetic_wind(path: Path) -> None:
    """Write the region's hourly u and v as a CF Zarr store of packed integers."""
    import zarr
    from zarr.codecs import BloscCodec

    times = np.arange(f"{FIRST_YEAR}", f"{FIRST_YEAR + YEARS}", dtype="datetime64[h]")
    lat, lon = _SOUTH + np.arange(_ROWS) * _LAT_STEP, _WEST + np.arange(_COLUMNS) * _LON_STEP
    group = zarr.create_group(path, overwrite=True, attributes={"title": "Synthetic demo wind"})
    for name, values, attrs in (
        ("time", np.arange(len(times)), {"units": f"hours since {FIRST_YEAR}-01-01"}),
        ("height", np.array(HEIGHTS), {"standard_name": "height", "units": "m"}),
        ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
        ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
    ):
        group.create_array(name, data=values, dimension_names=(name,), attributes=dict(attrs))
    packing = {"units": "m s-1", "scale_factor": _SCALE, "_FillValue": -32768}
    u, v = (
        group.create_array(
            name,
            shape=(len(times), len(HEIGHTS), _ROWS, _COLUMNS),
            chunks=(_CHUNK_HOURS, 1, _ROWS, _COLUMNS),
            dtype="int16",
            fill_value=-32768,
            compressors=BloscCodec(cname="lz4", shuffle="bitshuffle"),
            dimension_names=("time", "height", "lat", "lon"),
            attributes={"standard_name": standard_name, **packing},  # type: ignore[dict-item]
        )
        for name, standard_name in (("u", "eastward_wind"), ("v", "northward_wind"))
    )
    sea, breeze = (series / _SCALE for series in _weather(times))
    factors, coastal = _exposure(*np.meshgrid(lat, lon, indexing="ij"))

    def write(start: int) -> None:
        hours = np.s_[start : start + _CHUNK_HOURS]
        wind = sea[hours, None, None, None].astype(np.complex64) * (
            factors * _local_windiness(times[hours])
        )
        u[hours] = np.rint(
            wind.real + breeze[hours, None, None, None].astype("f4") * coastal
        ).astype("i2")
        v[hours] = np.rint(wind.imag).astype("i2")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, range(0, len(times), _CHUNK_HOURS)))

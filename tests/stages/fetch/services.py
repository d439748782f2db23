"""Loopback stand-ins for the Climate Data Store and the tile buckets. All their data is synthetic.

The store follows the routes, states and replies that ecmwf-datastores-client reads.
"""

import io
import json
import re
import tempfile
import threading
import zipfile
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from rasterio.io import MemoryFile

from atlas._netcdf_lock import NETCDF_LOCK

KEY = "0a1b2c3d-secret-4e5f"
FIELDS = {
    "10m_u_component_of_wind": ("u10", 6.0, "m s**-1"),
    "10m_v_component_of_wind": ("v10", 0.0, "m s**-1"),
    "100m_u_component_of_wind": ("u100", 8.0, "m s**-1"),
    "100m_v_component_of_wind": ("v100", 0.0, "m s**-1"),
    "2m_temperature": ("t2m", 288.0, "K"),
    "surface_pressure": ("sp", 101_000.0, "Pa"),
    "geopotential": ("z", 98.0665, "m**2 s**-2"),
}
PEAK = 141.1, 42.95


def elevation(lon, lat):
    return 10 + 200 * np.exp(-(((lon - PEAK[0]) / 0.03) ** 2) - ((lat - PEAK[1]) / 0.02) ** 2)


def era5_bytes(request, is_preliminary, missing_hours):
    (year,), (month,) = request["year"], request["month"]
    stamps = [f"{year}-{month}-{day} {time}" for day in request["day"] for time in request["time"]]
    times = pd.to_datetime(stamps[: len(stamps) - missing_hours])
    north, west, south, east = request["area"]
    lat, lon = np.arange(north, south - 0.1, -0.25), np.arange(west, east + 0.1, 0.25)
    # Whole days of this swing leave each mean as it is.
    swing = 1 + 0.5 * np.sin(times.hour.values * np.pi / 12) + 0.1 * is_preliminary
    fields = {}
    for name, mean, units in map(FIELDS.get, request["variable"]):
        values = mean * (swing if name[0] == "u" else np.ones(len(times)))
        values = values[:, None, None] * np.ones((len(lat), len(lon)), "f4")
        fields[name] = ("valid_time", "latitude", "longitude"), values, {"units": units}
    version = ("valid_time", np.full(len(times), "0005" if is_preliminary else "0001", object))
    coords = {"valid_time": times, "latitude": lat, "longitude": lon, "expver": version}
    with tempfile.TemporaryDirectory() as folder, NETCDF_LOCK:
        xr.Dataset(fields, coords, {"GRIB_centre": "ecmf"}).to_netcdf(Path(folder, "a.nc"))
        return Path(folder, "a.nc").read_bytes()


def tile_bytes(west, south, is_dem, count):
    """Coarser than the real ones. A DEM's cells are centred on its north and west edges."""
    side = 1 if is_dem else 3
    step = side / count
    lon, lat = np.meshgrid(west + step * np.arange(count), south + side - step * np.arange(count))
    values = (
        elevation(lon, lat).astype("f4") if is_dem else np.where(lon >= 141, 30, 0).astype("u1")
    )
    shift = step / 2 * is_dem
    place = Affine(step, 0, west - shift, 0, -step, south + side + shift)
    with MemoryFile() as memory:
        profile = {"crs": "EPSG:4326", "transform": place, "nodata": None if is_dem else 0}
        with memory.open("GTiff", count, count, 1, dtype=values.dtype, **profile) as file:
            file.write(values, 1)
        return memory.read()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        start = int(re.search(r"\d+|$", self.headers.get("Range", ""))[0] or 0)
        self.send_response(206 if start else status)
        self.send_header("Content-Length", str(len(body) - start))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        if self.command != "HEAD":
            is_cut = len(body) > 5000 and self.server.happens(f"cut {self.path[-3:]}")
            self.wfile.write(body[start : start + 2000 if is_cut else None])

    def do_GET(self):
        server, path = self.server, self.path.split("?")[0]
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.calls.append(path)
        if server.happens("unavailable"):
            self.reply(503, {"title": "service unavailable"})
        elif path.startswith("/api/retrieve") and self.headers["PRIVATE-TOKEN"] != KEY:
            self.reply(401, {"title": "Authentication failed", "detail": str(self.headers)})
        else:
            self.reply(*(server.tile(path) if path.endswith(".tif") else server.store(path, body)))

    do_HEAD = do_POST = do_GET


class Services(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls, self.jobs, self.faults = [], [], Counter()
        self.preliminary, self.short, self.unpublished = set(), set(), set()
        self.land, self.withheld = {"N42E141"}, {"N43E141"}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def happens(self, fault):
        self.faults[fault] -= (is_due := self.faults[fault] > 0)
        return is_due

    def tile(self, path):
        dem = r"/copernicus-dem-(30|90)m/(Copernicus_DSM_COG_(?:10|30)_(N\d\d)_00_(E\d+)_00_DEM)/\2"
        cover = r"/esa-worldcover/v200/2021/map/ESA_WorldCover_10m_2021_v200_N42E141_Map"
        if self.happens("proxy"):
            return 404, b"<html>Not found</html>"
        if re.fullmatch(rf"{cover}\.tif", path) and self.land:
            return 200, tile_bytes(141, 42, False, 300)
        if match := re.fullmatch(rf"{dem}\.tif", path):
            is_fine, name = match[1] == "30", match[3] + match[4]
            if name in (self.land if is_fine else self.withheld):
                return 200, tile_bytes(int(name[4:]), int(name[1:3]), True, 360 if is_fine else 120)
        return 404, b"<Error><Code>NoSuchKey</Code></Error>"

    def submit(self, request):
        month = f"{request['year'][0]}-{request['month'][0]}"
        if self.happens("licence"):
            return 403, {"title": "required licences not accepted", "detail": f"token {KEY}"}
        if 6 * len(request["variable"]) * len(request["day"]) * len(request["time"]) > 121_000:
            return 403, {"title": "cost limits exceeded"}
        if month in self.unpublished:
            return 400, {"detail": "None of the data you have requested is available yet"}
        end = "rejected" if self.happens("busy") else "failed" if self.happens("fail") else None
        content = era5_bytes(request, month in self.preliminary, month in self.short)
        if self.happens("zip"):
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                archive.writestr("data_stream-oper_stepType-instant.nc", content)
            content = packed.getvalue()
        states = ["accepted"] * 2 + ["running"] * 2 + [end or "successful"]
        self.jobs.append({"month": month, "states": states, "content": content})
        monitor = f"{self.url}/api/retrieve/v1/jobs/{len(self.jobs) - 1}"
        return 201, {"links": [{"rel": "monitor", "href": monitor}]}

    def store(self, path, body):
        if path == "/api/retrieve/v1/processes/reanalysis-era5-single-levels/execution":
            return self.submit(json.loads(body)["inputs"])
        if not (match := re.search(r"/(?:jobs|cache)/(\d+)", path)):
            return 200, {"messages": []}
        job = self.jobs[int(match[1])]
        state = job["states"].pop(0) if len(job["states"]) > 1 else job["states"][0]
        if state == "expired":
            return 404, {"title": "job not found"}
        if path.startswith("/cache"):
            return 200, job["content"]
        if not path.endswith("/results"):
            return 200, {"status": state, "links": [{"rel": "self", "href": self.url + path}]}
        if state != "successful":
            busy = "Number queued requests for this dataset is temporarily limited."
            return 400, {"title": f"The job is {state}", "traceback": busy * (state == "rejected")}
        asset = {"href": f"/cache/{match[1]}.nc", "file:size": len(job["content"])}
        return 200, {"asset": {"value": asset}}

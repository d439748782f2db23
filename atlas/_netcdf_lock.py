"""The NetCDF and HDF5 libraries are not safe in threads, so every use of them holds one lock."""

import threading

NETCDF_LOCK = threading.RLock()

"""Zarr, NetCDF, HDF5 and GRIB, each read as named arrays."""

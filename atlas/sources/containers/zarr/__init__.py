"""Zarr, whether its keys lie in a folder, a ZIP file, an Icechunk repository or references."""

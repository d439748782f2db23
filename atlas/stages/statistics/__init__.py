"""Tallies into atlas.zarr."""

"""Rasters, polygons, KML and flow fields."""

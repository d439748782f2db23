"""Maps for Google Earth."""

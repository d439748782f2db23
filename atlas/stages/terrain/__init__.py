"""The atlas brought down to fine grids. Other rooms come in through ``_points``."""

"""Climates over flat, uniform ground: idealized from an atlas's cells, or from masts."""

"""Measured series, and stations."""

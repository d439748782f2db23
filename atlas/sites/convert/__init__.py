"""Conversions between file formats."""

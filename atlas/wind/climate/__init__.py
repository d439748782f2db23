"""Tallies, tables and their statistics."""

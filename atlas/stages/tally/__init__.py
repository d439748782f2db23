"""Hourly wind into tallies, by year and tile."""

"""Steady, neutral, Reynolds-averaged flow over terrain, with a k-epsilon closure."""

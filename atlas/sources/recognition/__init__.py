"""What one file holds: its wind, mesh, heights and times."""

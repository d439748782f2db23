"""Places, projections and square grids."""

"""Available land, capacity and energy, by named area."""

"""A wind farm's energy."""

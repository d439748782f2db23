"""A measured series to a wind climate."""

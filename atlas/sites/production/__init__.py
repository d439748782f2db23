"""Power through time, for a point, a layout or a potential area."""

"""Gap filling: measure, correlate, predict."""

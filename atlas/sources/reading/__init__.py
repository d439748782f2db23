"""Files joined into one source, and read in blocks."""

"""Flow over terrain, and climates carried through it."""

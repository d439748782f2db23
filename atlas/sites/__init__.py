"""Work on one site: measured series, gap filling, wind farms, file conversion."""

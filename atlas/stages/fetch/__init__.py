"""Download ERA5, elevation and land cover for a box, and write a job for them."""

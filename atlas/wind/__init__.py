"""The science, on plain arrays: no files and no Dask."""

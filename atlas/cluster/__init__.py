"""The one place that knows Dask."""

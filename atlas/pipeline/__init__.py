"""The job file, the plan, the stages as Dask tasks, and the cluster. Private."""

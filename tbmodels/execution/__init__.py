"""Running batches of work on threads or on a Dask cluster."""

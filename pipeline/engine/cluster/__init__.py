"""Dask clusters: starting them, watching their jobs, and calling functions on their workers."""

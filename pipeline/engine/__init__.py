"""From a catalog to stored sums: the plan, and its tasks on Dask."""

"""The result folder: stored sums, published cubes and the status of the last run."""

"""A weighted ensemble: many copies of a Markovian model, which are split on their way to extinction."""

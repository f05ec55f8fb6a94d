"""Generators of random graphs."""

"""Simulators that move in the steps of a temporal network."""

"""Predictions to hold beside the simulations."""

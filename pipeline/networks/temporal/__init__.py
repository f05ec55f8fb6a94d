"""Temporal networks: time moves in steps, and each step has its own contacts."""

"""Compiled simulators and graph generators: arrays in, sums out. Internal.

Simulators measure time in units of the mean infectious period, so the curing rate is 1 and the
infection rate is τ. With bursts the unit is their period, and on temporal networks one step.
"""

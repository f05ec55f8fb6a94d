"""Plots of a cube, or of any selection from one. Each draws on the axes `ax`, or on new ones, and returns them.

Every dimension that is not on an axis makes a family of curves, so select first. Bands and bars are 95% intervals.
Replicas and seeds are averaged, except in `peaks` and `collapse`.
"""

from episweep.plot.curves import autocorrelation, curve, time_course
from episweep.plot.finite_size import collapse, scaling
from episweep.plot.phases import phase_diagram
from episweep.plot.threshold_curves import peaks, thresholds

__all__ = ["autocorrelation", "collapse", "curve", "peaks", "phase_diagram", "scaling", "thresholds", "time_course"]

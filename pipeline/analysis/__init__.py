"""Analyses of a cube, or of any selection from one. Each returns the Dataset with its variables added."""

from episweep.analysis.criticality import critical
from episweep.analysis.exponents import scaling
from episweep.analysis.recovered_rates import rates, rates_from_sequences
from episweep.analysis.thresholds import threshold

__all__ = ["critical", "rates", "rates_from_sequences", "scaling", "threshold"]

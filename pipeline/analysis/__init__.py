"""Analyses of a cube, or of any selection from one. Each returns the Dataset with its variables added."""

from episweep.analysis import criticality, exponents, recovered_rates, thresholds
from episweep.analysis.recovered_rates import rates_from_sequences
from episweep.analysis.studies import for_each_study

__all__ = ["critical", "rates", "rates_from_sequences", "scaling", "threshold"]

critical = for_each_study(criticality.critical)
rates = for_each_study(recovered_rates.rates)
scaling = for_each_study(exponents.scaling)
threshold = for_each_study(thresholds.threshold)

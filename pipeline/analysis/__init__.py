"""Analyses of a cube, or of any selection from one. Each returns the Dataset with its variables added."""

from episweep.analysis import criticality, exponents, recovered_rates, studies, thresholds
from episweep.analysis.recovered_rates import rates_from_sequences

__all__ = ["critical", "rates", "rates_from_sequences", "scaling", "threshold"]

critical = studies.for_each_study(criticality.critical)
rates = studies.for_each_study(recovered_rates.rates)
scaling = studies.for_each_study(exponents.scaling)
threshold = studies.for_each_study(thresholds.threshold)

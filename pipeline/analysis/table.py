"""The table of analyses. Their messages, tables and figures are listed in `report.presentations`."""

from episweep.analysis.base import Analysis
from episweep.analysis.criticality import Critical
from episweep.analysis.exponents import Scaling
from episweep.analysis.recovered_rates import Rates
from episweep.analysis.thresholds import Threshold
from episweep.base.plugins import Registry

ANALYSES: dict[str, type[Analysis]] = {
    "threshold": Threshold,
    "scaling": Scaling,
    "critical": Critical,
    "rates": Rates,
}
ANALYSIS_REGISTRY = Registry("analysis", ANALYSES)

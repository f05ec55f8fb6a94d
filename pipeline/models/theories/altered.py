"""What is left of the theory where interventions act, or where the rates differ from node to node."""

from episweep.models.model import Model
from episweep.models.theories.base import Theory
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind


class Untreated(Theory):
    """The thresholds are those of the model without its interventions. No prediction would be of the measured runs."""

    def __init__(self, untreated: Theory) -> None:
        super().__init__(untreated.model)
        self._untreated = untreated

    def title(self, facts: Facts) -> str:
        return f"{self._untreated.title(facts)} without interventions"

    def threshold_meanings(self) -> dict[str, str]:
        return self._untreated.threshold_meanings()

    def extra_facts(self) -> tuple[str, ...]:
        return self._untreated.extra_facts()

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return self._untreated.thresholds(facts)

    def why_no_threshold(self, facts: Facts) -> str:
        return self._untreated.why_no_threshold(facts)


class ByNode(Theory):
    @staticmethod
    def fits(model: Model, network: NetworkKind) -> bool:
        return bool(model.rate_attributes)

    def why_no_threshold(self, facts: Facts) -> str:
        return "its rates depend on attributes of the nodes"

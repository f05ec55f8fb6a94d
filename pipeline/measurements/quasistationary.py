"""The law of SIS given that it has not died out, from long runs."""

import math
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.special import chdtri, stdtrit

from episweep.base.settings import Count, NonNegative, Positive, SettingError
from episweep.kernels.common.channels import (
    FIRST_MOMENT,
    MOMENT_CHANNELS,
    ONE_INFECTED,
    SECOND_MOMENT,
    TIME,
)
from episweep.kernels.markovian import drifts
from episweep.kernels.markovian.past import past_shape
from episweep.measurements.base import Floats, Measurement, Variable, jackknife, total_of
from episweep.measurements.needs import why_it_never_ends, why_it_never_settles
from episweep.measurements.observing import Observing
from episweep.measurements.predictions import at_the_end
from episweep.measurements.projection import halves_of, projected
from episweep.measurements.restart_bias import bias_of_drift, bias_of_the_start
from episweep.models.scenario import Scenario
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.simulators.base import Simulator
from episweep.simulators.markovian import Drifts, MarkovianMoments
from episweep.simulators.requests import Moments
from episweep.simulators.table import choose_simulator
from episweep.theory.rules import NOBODY, Rules

# A lifetime needs this many deaths over all runs. From fewer it would be mostly bias.
_FEWEST_DEATHS = 10
# Where too few were seen, the deep falls on the way to them are missing too. A projection then claims no smaller error
# than this share of the time average's.
_LEAST_ERROR_UNSEEN = 0.35
# The relative noise of rounding, where a run does not fluctuate at all.
_NOISE = 1e-9
_DRIFT_FALSE_ALARMS = 1e-4
_SHARE_FALSE_ALARMS = 0.1
# By default a run on recorded contacts takes about so many steps, but at least so many infectious periods.
_RECORD_STEPS = 4e6
_RECORD_INFECTIONS = 1000


class _Survey(NamedTuple):
    """When a search surveys with shorter runs, and how short they are. Times are in infectious periods."""

    costly: float  # from this many nodes times the duration on
    roots: float  # the duration in units of √N
    shortest: float


_SURVEY = _Survey(1e8, 25, 1000)
# For the projection on a regular graph. Elsewhere such runs would be too short to find the peak of a hub.
_BRIEF_SURVEY = _Survey(2e6, 6, 400)


def _for_a_record(duration: float, period: int, delta: float) -> float:
    """Return the default duration on a record, which repeats: a bounded number of steps, in whole periods."""
    if 100 * period <= duration <= _RECORD_STEPS:
        return duration
    steps = max(min(duration, _RECORD_STEPS), _RECORD_INFECTIONS / delta, 16 * period)
    # The relaxation and each half are whole periods too.
    return float(4 * period * math.ceil(steps / (4 * period)))


def _highest_density(rules: Rules) -> float:
    """Guess the share of the time for which a node is infected, if every contact reaches it at once."""
    if all(rules.infected[1:]):
        return 1.0
    own = [move.rate for move in rules.moves if move.by == NOBODY] or [1.0]
    generator = np.zeros((len(rules.infected),) * 2)
    for move in rules.moves:
        rate = move.rate if move.by == NOBODY else 1e3 * max(own)
        generator[move.source, move.targets] += rate * np.array(move.chances)
        generator[move.source, move.source] -= rate
    return float(np.clip(np.nan_to_num(expm(generator * 100 / min(own))[0] @ rules.infected), 0.01, 1))


class Quasistationary(Observing):
    """The steady state of an endemic model, such as SIS, given that it has not died out."""

    relaxation: NonNegative | None = None
    """The time for which a run is not yet observed. The default is a quarter of `duration`."""
    duration: Positive | None = None
    """The time over which a run is then averaged. The default is max(20000, 400√N)/δ. On a network of large diameter D
    it rises to 60·D^1.6/δ, but at most tenfold, and recorded contacts have a default of their own.
    """
    realizations: Count = 16
    estimator: Literal["projection", "time_average"] | None = None
    """How the runs are turned into numbers. The default is the projection for Markovian SIS on a static
    network with no weights or directions, unless `nodes` or `group_by` is given. Otherwise it is the time average.
    """

    asks: ClassVar = Moments
    grouped_runs: ClassVar = False
    if_disconnected: ClassVar = (
        "Near and below the threshold a quasistationary run can stay in a small component. "
        "Set largest_component = true."
    )
    response: ClassVar = "susceptibility"
    order: ClassVar = "density"
    resampled: ClassVar = (response, order, "moment_ratio", "lifetime")
    variables: ClassVar = {
        "density": Variable("quasistationary mean infected fraction"),
        "susceptibility": Variable("susceptibility N(<rho^2> - <rho>^2)/<rho>"),
        "lifetime": Variable(
            "mean time to extinction from the quasistationary state",
            why_nan=f"lifetime is NaN, because fewer than {_FEWEST_DEATHS} extinctions were seen.",
            drawn=False,
        ),
        "moment_ratio": Variable("moment ratio <rho^2>/<rho>^2", drawn=False),
        "relaxed": Variable(
            "1 if the runs show no drift and are long enough for their error bars, else 0",
            has_error=False,
            if_zero="the runs drift or are too short for their error bars (relaxed = 0). "
            "Raise measure.duration and measure.relaxation. Where mostly one node is infected that helps little, "
            'and method = "extinction" gives the lifetime.',
        ),
    }

    @classmethod
    def why_not(cls, scenario: Scenario) -> str | None:
        if scenario.model.infected_states and not scenario.model.can_be_endemic:
            return "A quasistationary state needs a model that can be endemic."
        if scenario.model.is_periodic:
            return "A quasistationary state takes no bursts or pulses, for it would rise and fall with them."
        return why_it_never_settles(scenario) or why_it_never_ends(scenario) or super().why_not(scenario)

    @classmethod
    def asks_in(cls, scenario: Scenario) -> type[Moments]:
        """Return the request of the default estimator. The projection is of the runs of the Markovian kernel."""
        return Drifts if isinstance(choose_simulator(scenario, Moments), MarkovianMoments) else Moments

    def _can_project(self, scenario: Scenario) -> bool:
        return self.asks_in(scenario) is Drifts and not self.has_totals

    def simulator(self, scenario: Scenario) -> Simulator[Any] | None:
        if self.estimator == "time_average" and self._can_project(scenario):
            return choose_simulator(scenario, Moments)
        return super().simulator(scenario)

    def check(self, scenario: Scenario, facts: Facts) -> None:
        super().check(scenario, facts)
        if self.estimator == "projection" and not self._can_project(scenario):
            serves = "Markovian SIS on a static network, with no weights, directions, nodes or group_by"
            advice = "Leave it out, and each cell gets the best that it can have"
            raise SettingError("estimator", f"is 'projection', which serves only {serves}. {advice}.")

    def identity(self, *without: str) -> dict[str, Any]:
        """Leave out the estimator, which enters a key through its simulator."""
        return super().identity("estimator", *without)

    def former_defaults(self) -> dict[str, str]:
        return {} if self.estimator else {"estimator": "time_average"}

    def settled(self, scenario: Scenario, facts: Facts) -> Self:
        """Fill in the defaults. At a threshold the correlation time is near √N/2δ, or grows with the diameter."""
        mixed = max(20_000, round(400 * math.sqrt(facts.n_nodes)))
        default = min(max(mixed, round(60 * facts.diameter**1.6)), 10 * mixed) / scenario.delta
        default = _for_a_record(default, facts.period, scenario.delta) if facts.period else default
        default = max(default, 16 * facts.real_period)
        duration = default if self.duration is None else self.duration
        relaxation = duration / 4 if self.relaxation is None else self.relaxation
        estimator = self.estimator or ("projection" if self._can_project(scenario) else "time_average")
        return self.model_copy(update={"relaxation": relaxation, "duration": duration, "estimator": estimator})

    def endemic_order(self, scenario: Scenario, facts: Facts) -> float:
        """Immunity keeps the density of SIRS far below 1 at any rate."""
        tau = min(scenario.guessed_threshold(facts), scenario.largest_tau(facts))
        return super().endemic_order(scenario, facts) * _highest_density(scenario.model.at(tau))

    def is_precise(self) -> bool:
        return self.estimator == "projection"

    def survey_thinning(self, scenario: Scenario, facts: Facts) -> int:
        """Shorten costly runs: an endemic one costs √N times one at the threshold, and forgets its past far sooner."""
        time = self._spans()[1] * scenario.delta
        survey = _BRIEF_SURVEY if self.estimator == "projection" and facts.is_regular else _SURVEY
        factor = int(time / max(survey.roots * math.sqrt(facts.n_nodes), survey.shortest))
        return factor if factor >= 4 and facts.n_nodes * time > survey.costly else 1

    def most_thinning(self, scenario: Scenario, facts: Facts) -> int:
        return int(self._spans()[1] * scenario.delta / max(8 * math.sqrt(facts.n_nodes), 300))

    def thinned(self, factor: int) -> Self:
        return self.shortened(factor)

    def shortened(self, factor: float) -> Self:
        relaxation, duration = self._spans()
        return self.model_copy(update={"relaxation": relaxation / factor, "duration": duration / factor})

    def _spans(self) -> tuple[float, float]:
        assert self.relaxation is not None and self.duration is not None
        return self.relaxation, self.duration

    def predictions(self) -> list[Measurement]:
        return at_the_end(self.theory)

    def check_network(self, model: NetworkModel) -> None:
        if model.ages:
            problem = "a network with memory or bursty activation ages, and has no such state"
            raise SettingError("method", f"is 'quasistationary', but {problem}. Use lifespan, or effective_static.")

    def request(self, scenario: Scenario) -> Moments:
        return (Drifts if self.estimator == "projection" else Moments)(*self._spans())

    def sums_shape(self, scenario: Scenario) -> tuple[int, ...]:
        return (drifts.BLOCKS, drifts.CHANNELS) if self.estimator == "projection" else (2, MOMENT_CHANNELS)

    def scratch_bytes(self, facts: Facts) -> int:
        return 4 * math.prod(past_shape(facts.n_nodes))

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], scenario: Scenario, facts: Facts) -> dict[str, Floats]:
        def statistics(whole: Floats) -> dict[str, Floats]:
            time, first, second = whole[..., TIME], whole[..., FIRST_MOMENT], whole[..., SECOND_MOMENT]
            return {
                "density": first / time / facts.n_nodes,
                "susceptibility": second / first - first / time,
                "lifetime": time / (scenario.delta * whole[..., ONE_INFECTED]),
                "moment_ratio": second * time / first**2,
            }

        def with_drift(means: Floats) -> dict[str, Floats]:
            levels = means[..., FIRST_MOMENT] / means[..., TIME]
            return statistics(means.sum(axis=2)) | {"drift": (levels[..., 1] - levels[..., 0]) / facts.n_nodes}

        halves = halves_of(sums) if self.estimator == "projection" else sums
        result = jackknife(with_drift, halves, sizes, *self.resampled)
        # The time averages tell of the runs themselves, whatever the estimator.
        result["relaxed"] = self._relaxed(result, int(sizes.sum()), facts.is_regular)
        unseen = scenario.delta * total_of(halves[..., ONE_INFECTED]).sum(axis=1) < _FEWEST_DEATHS
        if self.estimator == "projection":
            moments, upset, least = projected(sums, self._spans()[1])
            found = jackknife(statistics, moments, sizes, *self.resampled)
            for name in (name for name in found if name.endswith("_se")):
                found[name] = np.maximum(found[name], np.where(unseen, _LEAST_ERROR_UNSEEN, least) * result[name])
            result["relaxed"][upset & (result["density_se"] > _NOISE * result["density"])] = 0
            result |= found
        if not facts.is_regular:
            alone = 1 / (scenario.delta * result["lifetime"])
            bias = bias_of_drift(result["density"], result["density_se"], alone, int(sizes.sum()), facts)
            if self.estimator != "projection":
                bias = np.fmax(bias, bias_of_the_start(result["density"], alone, facts))
            result["relaxed"][bias > result["density_se"] + _NOISE * result["density"]] = 0
        result["lifetime"][unseen] = result["lifetime_se"][unseen] = np.nan
        return result

    def _relaxed(self, result: dict[str, Floats], runs: int, regular: bool) -> Floats:
        """Tell whether the density is the same in both halves, and the restarts' bias is below its error.

        The share of the variance that lies between runs is twice the correlation time over the duration. So is
        the share between a run's halves, and the mean of the two is the steadier.
        Held against exact laws, the density's relative bias is about that share where a run dies once
        in a correlation time or more, and in proportion less where it dies less often. Far below the
        threshold nearly always one node is infected. Which one is slow to settle, and matters unless all are alike.
        """
        if runs < 2:
            return np.full_like(result["density"], np.nan)
        relative_error = result["density_se"] / result["density"]
        halves = (runs * result["drift_se"] ** 2 + result["drift"] ** 2) / (2 * result["density"]) ** 2
        share = (runs * relative_error**2 + halves) / 2 / np.maximum(result["moment_ratio"] - 1, _NOISE)
        # Few runs can give a large share by chance, so this is the least that they allow.
        share *= (2 * runs - 1) / chdtri(2 * runs - 1, _SHARE_FALSE_ALARMS)
        bias = share * np.minimum(1, share * self._spans()[1] / result["lifetime"])
        bias *= np.minimum(1, 3 * (result["moment_ratio"] - 1)) if regular else 1
        allowed_drift = stdtrit(runs - 1, 1 - _DRIFT_FALSE_ALARMS / 2) * result["drift_se"]
        steady = abs(result["drift"]) <= allowed_drift + _NOISE * result["density"]
        # A run that keeps much of its own level has not forgotten its start either, unless it relaxed for far longer.
        forgotten = self._spans()[0] * (1 - np.minimum(share, 0.99)) > 5 * share * self._spans()[1]
        steady &= (share < 0.1) | forgotten | (relative_error < _NOISE)
        return np.where(steady & (bias <= relative_error + _NOISE), 1.0, 0.0)

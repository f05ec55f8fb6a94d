"""Exact laws of Markovian SIS, from the generator of its chain without the healthy state."""

import numpy as np
from scipy.linalg import eig, expm, solve_banded
from scipy.optimize import minimize_scalar


def generator(n, links, beta, delta=1.0):
    """State s has node i infected if bit i is set. Returns the rates and each state's number infected."""
    rates = np.zeros((2**n, 2**n))
    for state in range(2**n):
        for node in range(n):
            if state >> node & 1:
                rates[state, state ^ 1 << node] += delta
        for a, b in links:
            if (state >> a ^ state >> b) & 1:
                rates[state, state | 1 << a | 1 << b] += beta
    rates -= np.diag(rates.sum(axis=1))
    return rates[1:, 1:], np.array([state.bit_count() for state in range(1, 2**n)])


def transient(n, links, beta, starts, time, delta=1.0):
    """`starts` lists equally likely sets of infected nodes."""
    rates, infected = generator(n, links, beta, delta)
    law = expm(rates * time)[[sum(1 << node for node in start) - 1 for start in starts]].mean(axis=0)
    prevalence, survival = law @ infected / n, law.sum()
    return {"prevalence": prevalence, "survival": survival, "prevalence_surviving": prevalence / survival}


def quasistationary(n, links, beta, delta=1.0):
    rates, infected = generator(n, links, beta, delta)
    values, vectors = eig(rates.T)
    return _moments(vectors[:, values.real.argmax()].real, infected, n, delta)


def _moments(law, infected, n, delta=1.0):
    law = law / law.sum()
    first, second = law @ infected, law @ infected**2
    with np.errstate(divide="ignore"):
        lifetime = 1 / (delta * law[infected == 1].sum())
    return {
        "density": first / n,
        "susceptibility": (second - first**2) / first,
        "lifetime": lifetime,
        "moment_ratio": second / first**2,
    }


def complete_transient(n, tau, start, time):
    k = np.arange(1, n + 1)
    births = tau * k * (n - k)
    law = expm((np.diag(-births - k) + np.diag(births[:-1], 1) + np.diag(k[1:], -1)) * time)[start - 1]
    return {"prevalence": law @ k / n, "survival": law.sum()}


def complete_quasistationary(n, tau):
    """By inverse iteration on the birth-death chain."""
    k = np.arange(1, n + 1)
    births = tau * k * (n - k)
    bands = np.array([-k, births + k + 1e-6, -births])
    law = np.ones(n)
    for _ in range(80):
        law = solve_banded((1, 1), bands, law)
        law /= law.sum()
    return _moments(law, k, n)


def complete_peak(n):
    """The τ and the height of the susceptibility peak."""
    found = minimize_scalar(
        lambda x: -complete_quasistationary(n, x / n)["susceptibility"],
        bounds=(1, 1 + 4 / n**0.5),
        options={"xatol": 1e-7},
    )
    return found.x / n, -found.fun

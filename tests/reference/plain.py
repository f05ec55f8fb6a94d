"""Gillespie's direct method for Markovian SIS, written for reading."""

import random

import numpy as np


def run(neighbours, beta, infected, times, rng):
    """The number infected at each time."""
    infected, now, counts = set(infected), 0.0, []
    while infected and len(counts) < len(times):
        events = [(node, 1.0) for node in infected]
        events += [(other, beta) for node in infected for other in neighbours[node] if other not in infected]
        nodes, rates = zip(*events, strict=True)
        now += rng.expovariate(sum(rates))
        counts += [len(infected) for time in times[len(counts) :] if time < now]
        infected ^= set(rng.choices(nodes, rates))
    return counts + [0] * (len(times) - len(counts))


def prevalence(neighbours, beta, infected, times, runs, seed):
    """The mean infected fraction at each time, and its standard error."""
    rng = random.Random(seed)
    fractions = np.array([run(neighbours, beta, infected, times, rng) for _ in range(runs)]) / len(neighbours)
    return fractions.mean(axis=0), fractions.std(axis=0, ddof=1) / runs**0.5

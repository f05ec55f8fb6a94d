"""SIS and SIR with any law of infection, written for reading: every attempt and every cure is an event."""

import heapq
import math
import random


def gap_law(infection, shape, beta, rng):
    return {
        "exponential": lambda: rng.expovariate(beta),
        "weibull": lambda: rng.weibullvariate(1 / (beta * math.gamma(1 + 1 / shape)), shape),
        "gamma": lambda: rng.gammavariate(shape, 1 / (beta * shape)),
        "lognormal": lambda: rng.lognormvariate(-math.log(beta) - 1 / (2 * shape**2), 1 / shape),
        "burst": lambda: 1 / beta,
    }[infection]


def history(links, start, until, rng: random.Random, gap, pulse=None, immune=False):
    """The changes of one run, as (time, number infected, number ever infected)."""
    infected, ever, events, changes = set(), set(), [], []

    def infect(node, now):
        infected.add(node)
        ever.add(node)
        cure = now + rng.expovariate(1)
        if pulse:
            cure = math.floor(now) + 1
            while rng.random() >= pulse:
                cure += 1
        heapq.heappush(events, (cure, "cure", node))
        for other in (b if a == node else a for a, b in links if node in (a, b)):
            attempt = now + gap()
            while attempt < min(cure, until):
                heapq.heappush(events, (attempt, "attempt", other))
                attempt += gap()

    for node in start:
        infect(node, 0.0)
    changes.append((0.0, len(infected), len(ever)))
    while events and events[0][0] <= until:
        now, kind, node = heapq.heappop(events)
        if kind == "cure":
            infected.remove(node)
        elif node in (ever if immune else infected):
            continue
        else:
            infect(node, now)
        changes.append((now, len(infected), len(ever)))
    return changes

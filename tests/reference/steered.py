"""Interventions and rates by node, plainly. Every clock has some work left, which it does at its present speed.

A model is the catalog's own table, with numbers for its rates, or functions of the source and the target. An
intervention is its own table too. Nothing of episweep is used.
"""

import math

from reference.compartments import _chosen, _moves, _wait


class _Run:
    def __init__(self, rng, model, interventions, start):
        self.rng, self.model, self.moves, self.now = rng, model, list(_moves(model)), 0.0
        self.states, self.clocks = list(start), []
        self.waiting = [found for found in interventions if "when_prevalence" in found]
        self.coming = [(found["at"], place, found) for place, found in enumerate(interventions) if "at" in found]
        self.scalings = []  # each with its end

    def speed(self, move, source, target):
        rate = move["rate"](source, target) if callable(move["rate"]) else move["rate"]
        acting = (found for end, found in self.scalings if end > self.now and found["scale"] == move.get("name"))
        return rate * math.prod(found["factor"] for found in acting)

    def work(self, move):
        return _wait(self.rng, move | {"rate": 1})

    def intervene(self):
        prevalence = sum(state in self.model["infected_states"] for state in self.states) / len(self.states)
        for found in [found for found in self.waiting if prevalence >= found["when_prevalence"]]:
            self.waiting.remove(found)
            self.coming.append((self.now, -1, found))
        for due in sorted((due for due in self.coming if due[0] <= self.now), key=lambda due: due[:2]):
            self.coming.remove(due)
            found, nodes = due[2], range(len(self.states))
            if "every" in found:
                self.coming.append((self.now + found["every"], *due[1:]))
            if "scale" in found:
                self.scalings.append((self.now + found.get("lasts", math.inf), found))
                continue
            if "fraction" in found:
                nodes = self.rng.sample(nodes, round(found["fraction"] * len(nodes)))
            for node in found.get("nodes", nodes):
                if self.rng.random() < found.get("probability", 1) and self.states[node] in found["from"]:
                    self.enter(node, found["to"])
            # The move may have met a trigger.
            self.intervene()
            return


class InRealTime(_Run):
    """`weight(source, target, time)` is constant between the times of `changes`."""

    def __init__(self, rng, model, interventions, start, weight, changes=()):
        super().__init__(rng, model, interventions, start)
        self.weight, self.changes = weight, changes

    def enter(self, node, state):
        self.states[node], self.clocks = state, [clock for clock in self.clocks if clock[1] != node]
        for move in self.moves:
            others = [other for other in range(len(self.states)) if other != node]
            targets = others if move["by"] == state else [node] if not move["by"] and move["from"] == state else []
            self.clocks += [[self.work(move), node, target, move] for target in targets]

    def run(self, until):
        for node, state in enumerate(list(self.states)):
            self.enter(node, state)
        while True:
            self.intervene()
            if self.now >= until:
                return self.states
            speeds = [
                self.speed(move, source, target) * (self.weight(source, target, self.now) if move["by"] else 1)
                for _, source, target, move in self.clocks
            ]
            times = (until, *self.changes, *(due[0] for due in self.coming), *(end for end, _ in self.scalings))
            later, first = min(time for time in times if time > self.now), None
            for clock, speed in zip(self.clocks, speeds, strict=True):
                if speed and self.now + clock[0] / speed < later:
                    later, first = self.now + clock[0] / speed, clock
            for clock, speed in zip(self.clocks, speeds, strict=True):
                clock[0] -= (later - self.now) * speed
            self.now = later
            if first:
                first[0], (target, move) = self.work(first[3]), first[2:]
                if self.states[target] == move["from"]:
                    self.enter(target, _chosen(self.rng, move))


class InSteps(_Run):
    """`steps` has the pairs in contact at each step, and repeats. No two kinds of contact may compete for a node."""

    def enter(self, node, state):
        self.states[node], self.clocks = state, [clock for clock in self.clocks if clock[1] != node]
        self.clocks += [[self.work(move), node, move] for move in self.moves if move["from"] == state and "law" in move]

    def run(self, steps, until):
        for node, state in enumerate(list(self.states)):
            self.enter(node, state)
        for step in range(until):
            self.intervene()
            later = {}
            for pair in steps[step % len(steps)]:
                for (source, target), move in ((ends, move) for ends in (pair, pair[::-1]) for move in self.moves):
                    meet = (self.states[source], self.states[target]) == (move["by"], move["from"])
                    if meet and self.rng.random() < self.speed(move, source, target):
                        later[target] = move
            for node, state in enumerate(self.states):
                chance = self.rng.random()
                for move in (move for move in self.moves if move["from"] == state and not move["by"]):
                    rate = 0 if "law" in move else self.speed(move, node, node)
                    later |= {node: move} if 0 <= chance < rate else {}
                    chance -= rate
            running = [(clock, speed) for clock in self.clocks if (speed := self.speed(clock[2], clock[1], clock[1]))]
            for clock, speed in sorted(running, key=lambda pair: -pair[0][0] / pair[1]):
                clock[0] -= speed
                later |= {clock[1]: clock[2]} if clock[0] < 1e-9 else {}
            self.now = step + 1.0
            for node, move in later.items():
                self.enter(node, _chosen(self.rng, move))
        self.intervene()
        return self.states

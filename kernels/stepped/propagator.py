"""The infection propagator of a recording, applied to a vector."""

import math

import numpy as np

from episweep.kernels.contacts.contact_steps import Recording
from episweep.kernels.jit import Array, kernel


@kernel
def propagate(recording: Recording, log_keep: float, log_beta: float, logs: Array) -> Array:
    """The logarithm of Π((1 − δ)I + βA_t)·v, from those of 1 − δ, β and v.

    Over a long recording the entries drift apart by more than a float's range, so no common scale would do.
    """
    logs, updated = logs.copy(), np.zeros(len(logs), np.int64)
    before = np.empty(len(recording.ends))
    for index in range(len(recording.steps)):
        step, first, last = recording.steps[index], 2 * recording.offsets[index], 2 * recording.offsets[index + 1]
        for end in range(first, last):
            node = recording.ends[end]
            before[end] = logs[node] + log_keep * (step - updated[node])
        for end in range(first, last):
            node = recording.ends[end]
            logs[node], updated[node] = before[end] + log_keep, step + 1
        for end in range(first, last):
            node = recording.ends[end]
            gain = before[end ^ 1] + log_beta
            if len(recording.weights):
                gain += math.log(recording.weights[end >> 1])
            logs[node] = max(logs[node], gain) + math.log1p(math.exp(-abs(logs[node] - gain)))
    for node in range(len(logs)):
        logs[node] += log_keep * (recording.period - updated[node])
    return logs

"""Storage keys and random streams, both derived from parameter values alone."""

import hashlib
import json

import numpy as np
from numpy.typing import NDArray

Stream = NDArray[np.uint64]


def _hash(parts: tuple[object, ...]) -> bytes:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()


def key_of(*parts: object) -> str:
    return _hash(parts)[:16].hex()


def stream_of(*parts: object) -> Stream:
    return np.frombuffer(_hash(parts)[:24], "<u8").astype(np.uint64)

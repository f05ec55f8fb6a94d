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


def uniforms(stream: Stream, purpose: str, count: int) -> NDArray[np.float64]:
    """Uniform on [0, 1). From raw bits, since numpy keeps only those the same in every version."""
    bits = np.random.SFC64(stream_of(purpose, stream.tolist()).tolist()).random_raw(count)
    return np.asarray((bits >> np.uint64(11)) * 2.0**-53)

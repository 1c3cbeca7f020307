"""Named random streams.

A draw depends on the seed, the path and what it is for, and on nothing else. So results do not
change with the number of workers or the order of rows, and a variant sees its baseline's draws.
"""

from hashlib import blake2b

import numpy as np


def stream(seed: int, path: int, purpose: str, name: str = "") -> np.random.Generator:
    """The generator for one purpose (such as "rates") and one name (such as "USD") on a path."""
    label = int.from_bytes(blake2b(f"{purpose}\0{name}".encode(), digest_size=8).digest())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(path, label)))

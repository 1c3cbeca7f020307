"""Where to draw each party: the core on an inner ring, and the rest near their counterparties."""

import numpy as np

from marginflow.arrays import Flags, Floats, Ints

_INNER, _CROWDED_INNER = 0.45, 0.62


def rings(is_core: Flags, links: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Each party's radius, from 0 to 1, and angle.

    `links` has each pair of parties both ways, and `weights` says how hard each link pulls.
    """
    core, rest = np.flatnonzero(is_core), np.flatnonzero(~is_core)
    radii, angles = np.ones(len(is_core)), np.zeros(len(is_core))
    if not len(core) or len(rest) < 2 or len(rest) < len(core):
        hub = np.bincount(links[:, 0], minlength=len(is_core)).argmax()
        if len(is_core) > 2 and (links == hub).any(axis=1).all():  # a star
            return rings(np.arange(len(is_core)) == hub, links, weights)
        return radii, _evenly(len(is_core))
    radii[core] = 0.0 if len(core) == 1 else _INNER if len(core) <= 8 else _CROWDED_INNER
    angles[core] = _evenly(len(core))
    pull = np.zeros(len(is_core), complex)
    np.add.at(pull, links[:, 0], weights * is_core[links[:, 1]] * np.exp(1j * angles[links[:, 1]]))
    order = rest[np.argsort(np.angle(pull[rest]).round(9), kind="stable")]
    places = _evenly(len(rest))
    # Turn the outer ring as a whole to where its parties are pulled.
    turn = np.angle(np.sum(pull[order] * np.exp(-1j * places))) if len(core) > 1 else 0.0
    angles[order] = places + turn
    return radii, angles


def _evenly(count: int) -> Floats:
    return np.pi + 2 * np.pi * np.arange(count) / count

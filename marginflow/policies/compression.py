"""Compression: tearing up cycles of obligations, which leaves every net position as it was."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from marginflow.arrays import Floats

_DUST = 1e-12
"""What is left of an amount below this share of it is rounding."""


def compress(party_a: Sequence[Hashable], party_b: Sequence[Hashable], amounts: Floats) -> Floats:
    """What B owes A on each edge (negative: A owes B) once no cycle of debts is left.

    No amount grows or changes sign, so nobody gains a counterparty. Edges are tried in order.
    """
    sizes: list[float] = np.abs(amounts).tolist()
    left = sizes.copy()
    debts: dict[Hashable, list[tuple[int, Hashable]]] = defaultdict(list)
    for edge, (a, b, amount) in enumerate(zip(party_a, party_b, amounts.tolist(), strict=True)):
        debtor, creditor = (b, a) if amount > 0 else (a, b)
        debts[debtor].append((edge, creditor))
    for edges in debts.values():
        edges.reverse()
    for first in list(debts):
        # A depth-first walk along debts. `trail[i]` is the edge out of the walk's i-th party.
        walk: dict[Hashable, int] = {first: 0}
        trail: list[int] = []
        while walk:
            edges = debts[next(reversed(walk))]
            while edges and not (left[edges[-1][0]] and debts[edges[-1][1]]):
                edges.pop()
            if not edges:
                walk.popitem()
                del trail[-1:]
                continue
            edge, creditor = edges[-1]
            trail.append(edge)
            if creditor not in walk:
                walk[creditor] = len(trail)
                continue
            cycle = trail[walk[creditor] :]
            smallest = min(left[each] for each in cycle)
            for each in cycle:
                rest = left[each] - smallest
                left[each] = rest if rest > _DUST * sizes[each] else 0.0
            back = walk[creditor] + [left[each] for each in cycle].index(0.0)
            del trail[back:]
            while len(walk) > back + 1:
                walk.popitem()
    return np.copysign(left, amounts) + 0.0

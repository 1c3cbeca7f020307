"""The optimum on a day when nothing is scarce, which needs no solver."""

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.allocation.problem import AllocationProblem


def each_call_alone(problem: AllocationProblem, cost: Floats) -> Floats | None:
    """Each call takes its cheapest assets as if it were the only one. `cost` is [call, asset].

    That is the optimum of the programme if together they meet every call and overdraw neither the
    supply nor the HQLA headroom. Otherwise the answer is None.
    """
    owed = problem.owed.sum(axis=0)
    calls = np.flatnonzero(owed)[:, np.newaxis]
    counts = problem.counts[calls[:, 0]]
    for_one = np.divide(
        cost[calls[:, 0]], counts, out=np.full_like(counts, np.inf), where=counts > 0
    )
    order = np.argsort(for_one, axis=1)
    counts, owed = problem.counts[calls, order], owed[calls]
    room = np.where(counts > 0, np.minimum(problem.most[calls, order], problem.supply[order]), 0.0)
    covers = np.minimum(room * counts, owed)
    covered = np.cumsum(covers, axis=1)
    if (covered[:, -1:] < owed * (1 - 1e-13)).any():
        return None

    assigned = np.zeros_like(problem.counts)
    taken = np.diff(np.minimum(covered, owed), prepend=0.0)
    assigned[calls, order] = np.divide(taken, counts, out=np.zeros_like(taken), where=counts > 0)
    used = assigned.sum(axis=0)
    breach = max(-problem.headroom.min(), 0.0)
    fits = (
        (used <= problem.supply * (1 + 1e-13)).all()
        and (assigned >= problem.least).all()
        and (problem.hqla @ used <= problem.headroom + breach).all()
    )
    return assigned if fits else None

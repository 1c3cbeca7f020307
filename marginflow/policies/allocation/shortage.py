"""What each call gets when a party cannot meet them all."""

from dataclasses import replace
from typing import Any

import numpy as np
import pulp

from marginflow.arrays import Flags, Floats
from marginflow.policies.allocation.problem import CASH, AllocationProblem
from marginflow.policies.allocation.programme import state

SLACK = (0.0, 1e-11, 1e-9, 1e-7, 1e-5)
"""The give, tried in turn, where one optimum is the bound of the next programme."""


def relaxed(amounts: Floats, slack: float) -> Floats:
    """A little less of each. A solver's error is absolute, so a speck gives as much as a unit."""
    return np.maximum(amounts - slack * np.maximum(amounts, 1.0), 0.0)


def payable(problem: AllocationProblem, solver: Any) -> Floats:
    """The haircut value for each call: oldest first, and within an age as evenly as can be.

    The share paid rises for all the calls of an age together. Those that an asset's scarcity stops
    are frozen there, and the others go on rising (max-min fairness, by progressive filling).
    """
    is_open = problem.owed.sum(axis=0) > 0
    calls = replace(
        problem,
        counts=np.where(problem.most > 0, problem.counts, 0.0)[is_open],
        is_return=problem.is_return[is_open],
        owed=problem.owed[:, is_open],
        most=problem.most[is_open],
        least=np.zeros_like(problem.least[is_open]),
        headroom=np.full_like(problem.headroom, np.inf),
    )
    paid = np.zeros(is_open.sum())
    # Knowing what has run out saves a programme for each call that depends on it.
    draws_on, spent = calls.counts > 0, calls.supply <= 0
    takes_any_amount = draws_on & np.isinf(calls.most)
    draws_on[calls.is_return, CASH] = True
    for owed in calls.owed:
        rising = (owed > 0) & (draws_on & ~spent).any(axis=1)
        while rising.any():
            share, stopped = _largest_even_share(calls, paid, np.where(rising, owed, 0.0), solver)
            if share < 1:
                spent |= takes_any_amount[stopped].any(axis=0)
                stopped |= rising & ~(draws_on & ~spent).any(axis=1)
            paid[stopped] += share * owed[stopped]
            rising &= ~stopped
    amounts = np.zeros(len(is_open))
    amounts[is_open] = paid
    return amounts


def _largest_even_share(
    calls: AllocationProblem, paid: Floats, owed: Floats, solver: Any
) -> tuple[float, Flags]:
    """The share of `owed` that all can get on top of `paid`, and the calls that can get no more."""
    for slack in SLACK:
        programme = state(calls.counts, calls.is_return, calls.hqla)
        bounds = programme.bounds(calls)
        bounds[0, programme.columns.met] = floors = relaxed(paid, slack)
        programme.set_bounds(bounds)
        problem, met = programme.problem, programme.variables[programme.columns.met]
        total = float(owed.sum())
        level = problem.add_variable("level", 0, total)
        rising = np.flatnonzero(owed).tolist()
        for call in rising:
            floor = float(floors[call])
            problem += met[call] - float(owed[call] / total) * level >= floor, f"even_{call}"
        problem.setObjective(pulp.lpSum([-1.0 * level]))
        if programme.solve(solver) is None:
            continue
        share = (level.varValue or 0.0) / total
        if share > 1 - 1e-12:
            return 1.0, owed > 0
        pressure = np.zeros(len(owed))
        pressure[rising] = [abs(problem.get_constraint_by_name(f"even_{c}").pi) for c in rising]
        return share, pressure > 1e-7 * pressure.max() if pressure.any() else owed > 0
    raise ArithmeticError("The solver could not share out a party's assets among its calls.")

"""What one more unit of each asset, call or HQLA floor would do to the optimum.

They come from solving again, not from duals, which are ambiguous wherever a call uses up an asset
exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.allocation.problem import AllocationPolicy, AllocationProblem

_STEP = 1e-5
"""As a share of all that is owed."""


class Outcome(NamedTuple):
    cost: float
    """The programme's objective: a yearly cost, or an LVA with its sign turned."""
    unmet: float
    headroom: float
    """The HQLA left above the floor."""

    @classmethod
    def of(cls, problem: AllocationProblem, assigned: Floats) -> "Outcome":
        return cls(
            float((problem.objective * assigned).sum()),
            float(problem.owed.sum() - (problem.counts * assigned).sum()),
            float((problem.headroom - problem.hqla @ assigned.sum(axis=0)).min()),
        )


class ShadowPrices(NamedTuple):
    """NaN where the extra unit would change a shortfall or a breach of the floor instead."""

    assets: Floats
    """[asset]: what one more unit of market value would save."""
    calls: Floats
    """[call]: what one more unit of haircut value would cost."""
    floor: float
    """What a floor that is one unit higher would cost."""


def shadow_prices(
    policy: AllocationPolicy, problem: AllocationProblem, limits: Floats
) -> ShadowPrices:
    """`limits` [call, asset] is the market value by which `most` grows with one unit owed."""
    step = _STEP * (problem.owed.sum() or 1.0)
    base = Outcome.of(problem, policy(problem))
    assets, calls = np.full(len(problem.supply), np.nan), np.full(len(problem.counts), np.nan)
    if base.unmet > step / 100:
        return ShadowPrices(assets, calls, np.nan)

    def rise(changed: AllocationProblem) -> float:
        new = Outcome.of(changed, policy(changed))
        moved = abs(new.unmet - base.unmet) + abs(min(new.headroom, 0) - min(base.headroom, 0))
        return np.nan if moved > step / 100 else round((new.cost - base.cost) / step, 9) + 0.0

    for asset, more in enumerate(step * np.eye(len(assets))):
        headroom = problem.headroom + problem.hqla @ more
        assets[asset] = 0.0 - rise(
            replace(problem, supply=problem.supply + more, headroom=headroom)
        )
    for call in range(len(calls)):
        owed, most = problem.owed.copy(), problem.most.copy()
        owed[-1, call] += step
        most[call] += step * limits[call]
        calls[call] = rise(replace(problem, owed=owed, most=most))
    return ShadowPrices(assets, calls, rise(replace(problem, headroom=problem.headroom - step)))

"""Allocation by a fixed order of assets, as a desk without an optimiser does it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Flags, Floats
from marginflow.policies.allocation.problem import CASH, AllocationProblem


@dataclass(frozen=True)
class FixedOrder:
    """Use up each asset in turn, shared pro rata among the calls of one age that accept it.

    It respects eligibility and concentration limits, and ignores cost and the HQLA floor.
    """

    order: Sequence[int]

    def __call__(self, problem: AllocationProblem) -> Floats:
        assigned = np.zeros_like(problem.counts)
        left = problem.supply.copy()
        unmet = np.zeros(len(assigned))

        def share(asset: int, calls: Flags, source: int) -> None:
            counts = problem.counts[:, asset]
            wanted = np.divide(unmet, counts, out=np.zeros_like(unmet), where=calls & (counts > 0))
            wanted = np.clip(wanted, 0.0, problem.most[:, asset] - assigned[:, asset])
            if (total := wanted.sum()) > 0:
                given = wanted * min(left[source] / total, 1.0)
                assigned[:, asset] += given
                unmet[:] -= given * counts
                left[source] = max(left[source] - total, 0.0)

        returns = problem.is_return
        for owed in problem.owed:
            unmet += owed
            for asset in self.order:
                # A return can only be met in kind, so it has the first claim on a security.
                for calls in [np.ones_like(returns)] if asset == CASH else [returns, ~returns]:
                    share(asset, calls, source=asset)
            for asset in self.order:
                share(asset, returns, source=CASH)
        return assigned


def liquidity(hqla: Floats, currencies: int) -> Floats:
    """[asset]: a rank that is highest for the scenario's cash, then other cash, then by HQLA."""
    places = np.arange(hqla.shape[1])
    return np.asarray(hqla[0] + (places < currencies) + (places == CASH))

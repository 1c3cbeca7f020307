"""Substitution as an allocation: what is posted may stay, or give way to an asset from the pool."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.allocation.problem import AllocationProblem

HURDLE = 1e-5
"""The yearly saving on each unit that a substitution must beat, so that ties move nothing."""


@dataclass(frozen=True, slots=True)
class Postings:
    """The accounts in which a party may substitute. Fields are as in `AllocationProblem`."""

    counts: Floats
    posted: Floats
    """[account, asset]: the market value that could be asked back today."""
    room: Floats
    """[account, asset]: the market value that concentration limits still allow in."""
    supply: Floats
    cost: Floats
    hqla: Floats
    headroom: Floats
    unit_lva: Floats | None = None

    def could_gain(self) -> bool:
        """Whether the floor is breached, or a free asset covers more cheaply than a posted one."""
        accepted = self.counts > 0
        counts = np.where(accepted, self.counts, 1.0)
        posted = accepted & (self.posted > 0)
        free = accepted & (self.supply > 0) & (self.room > 0)
        cost = self.cost if self.unit_lva is None else -self.unit_lva
        dearest = np.where(posted, (cost - HURDLE) / counts, -np.inf).max(axis=1)
        cheapest = np.where(free, cost / counts, np.inf).min(axis=1)
        return bool((cheapest < dearest).any() or (self.headroom.min() < 0 and posted.any()))

    def as_allocation(self) -> AllocationProblem:
        """Each asset twice: first as it lies in the pool, then as it lies in the accounts."""
        most = np.hstack([self.room, self.posted])
        posted = self.posted * (self.counts > 0)
        lva = self.unit_lva
        return AllocationProblem(
            counts=np.hstack([self.counts, self.counts]),
            is_return=np.zeros(len(most), dtype=np.bool_),
            owed=(posted * self.counts).sum(axis=1)[np.newaxis],
            most=most,
            least=np.zeros_like(most),
            supply=np.append(self.supply, np.full_like(self.supply, np.inf)),
            cost=np.append(self.cost, self.cost - HURDLE),
            hqla=np.hstack([self.hqla, self.hqla]),
            headroom=self.headroom + self.hqla @ posted.sum(axis=0),
            unit_lva=None if lva is None else np.hstack([lva, lva + HURDLE]),
        )


@runtime_checkable
class Substitutes(Protocol):
    """An allocation policy that also substitutes."""

    def substitute(self, postings: Postings) -> tuple[Floats, Floats]:
        """The market values to ask back and to offer instead, as [account, asset]."""

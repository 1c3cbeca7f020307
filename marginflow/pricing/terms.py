"""What pricing knows of the netting sets, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Flags, Floats, Ints
from marginflow.policies.csa import CSA
from marginflow.policies.margin import MarginTerms

A, B = 0, 1
INITIAL = 2
"""An agreement's accounts are the sides' variation margin and, from here, their initial margin."""


class Sides(NamedTuple):
    """Each party's credit and funding, and what it posts: [side, agreement, 1, 1]."""

    loss: Floats
    """The share of an unsecured claim on it that its default destroys."""
    funding_spread: Floats
    collateral_cost: Floats
    """What it takes cash collateral to earn over the overnight rate: Fujii and Takahashi's y."""
    coverage: Floats
    """The share of the variation margin due from it that it posts."""
    segregated: Floats
    """1 where its variation margin stays with a custodian."""
    reusable: Floats
    """The share of its variation margin that the holder may use."""
    funded: Floats
    """The share of that margin's haircut value that the holder can raise in cash: Lou's chi."""
    repo_spread: Floats
    """What that cash costs over the overnight rate."""

    def only(self, agreement: int) -> "Sides":
        """One agreement's, as [side]."""
        return Sides._make(field[:, agreement, 0, 0] for field in self)


@dataclass(frozen=True, eq=False)
class NettingSets:
    """Every agreement of a market, in its order."""

    csas: tuple[CSA, ...]
    parties: tuple[str, ...]
    party: Ints
    """[side, agreement]: places in `parties`."""
    sides: Sides
    currency: Ints
    """[agreement]: the asset in which its thresholds are stated."""
    notches: Mapping[int, Ints]
    """The parties' ratings from day 0, and from each later day on which one changes."""
    counts: Floats
    """[account, agreement, asset]: 1 less the haircut; 0 if not accepted."""
    basket: Floats
    """[account, agreement, asset]: the units that are posted for one of haircut value on day 0."""
    currencies: Flags
    """[side, agreement, currency]: the cash among which it chooses the cheapest to deliver."""
    opening: Floats
    """[agreement]: the haircut value that A holds before day 0's call."""

    def margin_terms(self, days: Ints) -> MarginTerms:
        """Those in force on some days, each [agreement, day, 1], in the agreement's currency."""
        in_force = self._terms[:, np.searchsorted(sorted(self.notches), days, "right") - 1]
        return MarginTerms._make(np.moveaxis(in_force, -1, 0)[..., None])

    @cached_property
    def securities(self) -> Flags:
        """[agreement, asset]: the variation margin that is posted and is not cash."""
        posts = np.isfinite(self._terms[:, :, :2].min(axis=1)).T
        posted = (self.basket[:INITIAL] * posts[:, :, None]).sum(axis=0) > 0
        posted[:, : self.currencies.shape[2]] = False
        return np.asarray(posted)

    @cached_property
    def _terms(self) -> Floats:
        """[agreement, change of rating, term]."""
        return np.array(
            [
                [csa.terms(*self.notches[day][pair]) for day in sorted(self.notches)]
                for csa, pair in zip(self.csas, self.party.T, strict=True)
            ]
        )


def by_poster(collateral: Floats, sides: Floats) -> Floats:
    """B's entry where A holds collateral or is owed, and otherwise A's."""
    return np.asarray(np.where(collateral > 0, sides[B], sides[A]))


def positive(amount: Floats) -> Floats:
    return np.maximum(amount, 0.0)


def left_open(value: Floats, collateral: Floats, segregated: Floats, debtor: int) -> Floats:
    """The claim on one side that variation margin does not meet, before recovery.

    Margin that the creditor has posted adds to its claim, unless a custodian has it.
    """
    sign = 1.0 if debtor == B else -1.0
    held = sign * collateral
    if segregated.any():
        held = np.where(segregated[debtor] > 0, positive(held), held)
    return positive(sign * value - held)


def usable(collateral: Floats, reusable: Floats, party: int) -> Floats:
    """Variation margin as it funds one side: all that it posts, and what it may use."""
    share = np.ones_like(reusable)
    share[1 - party] = reusable[1 - party]
    return collateral if share.min() == 1 else collateral * by_poster(collateral, share)

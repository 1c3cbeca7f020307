"""What a backward induction reads at each step and state of one netting set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.margin import MarginTerms, margin_target
from marginflow.pricing.backward import Scheme
from marginflow.pricing.terms import Sides

Solved = dict[str, Floats]
"""Measures on day 0 by name, each [side, sample]."""


class Position(NamedTuple):
    """Some trades, seen from A: [step, state]."""

    value: Floats
    """Free of counterparty risk, after that day's payments."""
    payout: Floats
    """What its CDS pay if their reference name defaults within the step, valued at its start."""

    @property
    def today(self) -> Floats:
        """[side, 1]."""
        return for_both(self.value[0, :1])


@dataclass(frozen=True, eq=False)
class States:
    """The last two axes are [step, state], and the last may be 1."""

    scheme: Scheme
    spans: Floats
    """[step]: the years that each stands for."""
    sides: Sides
    terms: MarginTerms
    """In the scenario's currency."""
    hazard: Floats
    """Each side's."""
    default_chance: Floats
    """Of A, B and the reference name, within the span that starts at the step."""
    delivery_gain: Floats
    """Each side's."""

    def margin(self, step: int, value: Floats) -> Floats:
        """The variation margin due. With no memory of past calls, an MTA widens the threshold."""
        terms = MarginTerms._make(term[step] for term in self.terms)
        a, b = terms.threshold_a + terms.mta_a, terms.threshold_b + terms.mta_b
        return margin_target(value, terms._replace(threshold_a=a, threshold_b=b))

    def effective_thresholds(self) -> Floats:
        """[side, step, state]: Xiao's. Threshold and MTA, less the independent amount."""
        terms = self.terms
        netted = terms.netted_amount_b - terms.netted_amount_a
        a = terms.threshold_a + terms.mta_a - terms.segregated_amount_a + netted
        b = terms.threshold_b + terms.mta_b - terms.segregated_amount_b - netted
        return np.stack([a, b])

    def in_custody(self) -> Floats:
        """[side, step, state]: its segregated independent amount."""
        return np.stack([self.terms.segregated_amount_a, self.terms.segregated_amount_b])


def for_both(amount: Floats) -> Floats:
    """An amount to A, [sample], as [side, sample]."""
    return np.stack([amount, -amount])

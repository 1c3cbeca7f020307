"""Lee's (2023) and Xiao's backward induction, in which defaults fall on payment dates.

Each period's value is V = b + g C(V): b is the value with no collateral, and g the share of the
claim that defaults would otherwise take. The papers differ only in what a default pays.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.pricing.joint_defaults import Dependence
from marginflow.pricing.states import Position, Solved, States, for_both
from marginflow.pricing.terms import A, B, by_poster, positive

_POINTS = 21
"""On a curve of value against threshold."""


class ThresholdCurve(NamedTuple):
    """The value to the other side against one side's effective threshold."""

    thresholds: Floats
    values: Floats
    """[threshold, sample]."""
    without: Floats
    """[sample]: the value if that side gave no collateral at all, and kept the usual recovery."""


@dataclass(frozen=True)
class DefaultRule:
    """What a default pays."""

    collateral_only: bool
    """Lee's rule: the collateral and nothing more. Xiao's adds the recovery on the rest."""
    dependence: Dependence
    survivor_pays: float = 1.0
    joint_recovery: float | None = None

    def value(self, states: States, position: Position) -> Solved:
        signed, custody = states.effective_thresholds(), states.in_custody()
        thresholds = np.stack([signed, signed + np.inf], axis=1)
        both = self.values(states, position, thresholds, np.stack([custody, 0 * custody], axis=1))
        with_csa, without = map(for_both, both)
        return {
            "risk_free_value": position.today,
            "value": with_csa,
            "no_csa_value": without,
            "csa_benefit": with_csa - without,
        }

    def values(
        self, states: States, position: Position, thresholds: Floats, custody: Floats
    ) -> Floats:
        """[row, sample]: A's value under each row of effective thresholds and of segregated
        amounts, both [side, row, step, state]. Those amounts secure a claim of any size."""
        joint = self.dependence.probabilities(states.default_chance)
        if not self.collateral_only:
            thresholds = positive(thresholds)  # the estate gets any excess back: Xiao's (13)
        legal = np.stack([self._lost(states, joint, debtor) for debtor in (A, B)])
        any_default = joint.sum(axis=(0, 1)) - joint[0, 0]

        def charge(step: int, later: Floats) -> Floats:
            limits, chance = thresholds[:, :, step], states.default_chance[2, step]
            risk_free, payout = position.value[step], position.payout[step]
            claims = [(risk_free - chance * payout) / (1 - chance) - later]
            if chance.any():
                claims.append(payout)
            bare, shielded = np.zeros((2, *later.shape))
            for outcome, claim in enumerate(claims):
                lost = by_poster(claim, legal[:, outcome, step])
                if self.collateral_only:
                    lost = np.where(
                        by_poster(claim, limits) < np.inf, any_default[outcome, step], lost
                    )
                bare += ((chance if outcome else 1 - chance) - lost) * claim
                shielded += lost
            called = (np.abs(bare) - by_poster(bare, limits)) / (1 - shielded)
            kept = np.minimum(np.abs(bare) / (1 - shielded), by_poster(bare, custody[:, :, step]))
            collateral = np.sign(bare) * np.maximum(called, kept)
            return np.asarray(risk_free - later - bare - collateral * shielded)

        costs = states.scheme.solve(charge, thresholds.shape[1], position.value)
        return np.asarray(position.today[A] - costs)

    def curve(
        self, states: States, position: Position, poster: int, low: float, high: float
    ) -> ThresholdCurve:
        """With the other side's terms as signed."""
        levels = np.append(np.linspace(low, high, _POINTS), np.inf)
        thresholds = np.repeat(states.effective_thresholds()[:, None], len(levels), axis=1)
        thresholds[poster] = levels[:, None, None]
        custody = np.repeat(states.in_custody()[:, None], len(levels), axis=1)
        custody[poster, -1] = 0
        values = for_both(self.values(states, position, thresholds, custody))[1 - poster]
        return ThresholdCurve(levels[:-1], values[:-1], values[-1])

    def upper_bound(
        self, states: States, position: Position, poster: int, curve: ThresholdCurve
    ) -> float:
        """Lee's (11): the threshold beyond which collateral does harm; inf if it never does."""
        for closer in (True, True, False):
            benefit = (curve.values - curve.without).mean(axis=1)
            harmful = np.flatnonzero(benefit < -1e-12 * np.abs(curve.values).max())
            if not len(harmful) or harmful[0] == 0:
                return float(curve.thresholds[0]) if len(harmful) else np.inf
            around = slice(harmful[0] - 1, harmful[0] + 1)
            if closer:
                curve = self.curve(states, position, poster, *curve.thresholds[around])
        return float(np.interp(0, -benefit[around], curve.thresholds[around]))

    def _lost(self, states: States, joint: Floats, debtor: int) -> Floats:
        """[reference name defaults, step, state]: the expected share of a claim on one side that
        is not paid: Lee's (29b)."""
        loss = states.sides.loss[debtor]
        by_debtor = joint if debtor == A else joint.swapaxes(0, 1)
        together = loss if self.joint_recovery is None else 1 - self.joint_recovery
        walks_away = (1 - self.survivor_pays) * by_debtor[0, 1]
        return np.asarray(loss * by_debtor[1, 0] + walks_away + together * by_debtor[1, 1])

"""Correlated defaults of two parties and a reference name within one period."""

from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Floats

_OUTCOMES = np.array([-1.0, 1.0])


class ImpossibleDependenceError(ValueError):
    """The correlations leave some outcome a probability below zero."""


@dataclass(frozen=True)
class Dependence:
    """Correlations of default indicators, and Lee's third moment (36)."""

    a_b: float = 0.0
    a_reference: float = 0.0
    b_reference: float = 0.0
    comrelation: float = 0.0

    def probabilities(self, chances: Floats) -> Floats:
        """[A defaults, B defaults, the reference name defaults, ...]: Lee's (35).

        `chances` is each name's own, [name, ...]. With none for the third, this is (28).
        """
        own = np.stack([1 - chances, chances], axis=1)
        variance = chances * (1 - chances)
        third = variance * (chances**2 + (1 - chances) ** 2)
        joint = np.einsum("a...,b...,f...->abf...", *own)
        for correlation, pair, alone, indices in (
            (self.a_b, [0, 1], 2, "a,b,f..."),
            (self.a_reference, [0, 2], 1, "a,f,b..."),
            (self.b_reference, [1, 2], 0, "b,f,a..."),
        ):
            if correlation:
                covariance = correlation * np.sqrt(variance[pair].prod(axis=0))
                joint += np.einsum(
                    f"{indices}->abf...", _OUTCOMES, _OUTCOMES, own[alone] * covariance
                )
        moment = self.comrelation * np.cbrt(third.prod(axis=0))
        joint += np.einsum("a,b,f,...->abf...", _OUTCOMES, _OUTCOMES, _OUTCOMES, moment)
        if (lowest := joint.min()) < -1e-14:
            raise ImpossibleDependenceError(f"a joint default probability of {lowest:.2g}")
        return np.asarray(joint)

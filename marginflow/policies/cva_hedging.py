"""How much protection a CVA desk buys (after section 4 of Calice, 2011)."""

from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Floats


@dataclass(frozen=True)
class Outlook:
    """How a netting set's value may develop, as simulated once from day 0."""

    times: Floats
    """Years from day 0, from 0 to the last maturity."""
    values: Floats
    """[time, sample]: to the dealer."""
    discount: Floats
    """[time]"""
    runs_off: bool
    """Whether a move in value fades towards the last time, as a swap's does."""

    def expected_exposure(self, now: float, value: float, cap: float) -> tuple[Floats, Floats]:
        """The later times, and the discounted exposure expected on each, given today's value.

        The samples are moved to start from today's value, and narrowed to the time that is left.
        Collateral covers whatever is above `cap`.
        """
        later = self.times > now
        times, samples, mean = self.times[later], self.values[later], self.values.mean(axis=1)
        surprise = value - np.interp(now, self.times, mean)
        fading = (times[-1:] - times) / (times[-1:] - now) if self.runs_off else np.ones_like(times)
        spread = (samples - mean[later, np.newaxis]) * np.sqrt(1 - now / times)[:, np.newaxis]
        futures = (mean[later] + fading * surprise)[:, np.newaxis] + spread
        discount = self.discount[later] / np.interp(now, self.times, self.discount)
        return times, discount * np.clip(futures, 0.0, cap).mean(axis=1)


def protection(cva: float, limit: float, expected_loss_rate: float) -> float:
    """The CDS notional that brings the unhedged CVA down to its limit.

    `expected_loss_rate` is the value of protection on one unit. A wider spread raises the CVA
    against a limit that stands still, and that is what makes the desk buy more.
    """
    return (cva - limit) / expected_loss_rate if cva > limit and expected_loss_rate > 0 else 0.0

"""Single-name credit default swaps."""

from typing import NamedTuple

import numpy as np

from marginflow.arrays import Flags, Floats, Ints
from marginflow.market.products.book import Weights, distinct, falling_due
from marginflow.market.view import View


class Covers(NamedTuple):
    """Premium periods. Both amounts are positive for the buyer of protection."""

    holder: Ints
    start: Floats
    end: Floats
    notional: Floats
    premium: Floats


def mid_point(view: View, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Where what is left of each period begins, and its middle day: both [claim, time]."""
    begins = np.maximum(start[:, None], view.times)
    return begins, begins + np.round((end[:, None] - begins) * 365) // 2 / 365


class DefaultSwaps:
    """The CDS on one name in one currency.

    Before default they are valued as by QuantLib's mid-point engine. On default the value jumps
    to the loss less the accrued premium, and that is paid `settlement` years later.
    """

    def __init__(self, currency: str, name: str, covers: Covers, settlement: float) -> None:
        self.currency, self._reference, self._settlement = currency, name, settlement
        self.name: str | None = name
        self.sets = np.unique(covers.holder)
        claim, (self._end, self._start) = distinct(covers.end, covers.start)
        self._notional = Weights(self.sets, covers.holder, claim, covers.notional)
        self._premium = Weights(self.sets, covers.holder, claim, covers.premium)
        self.width = len(self._end)
        self.observed = np.zeros(0)

    def value(self, view: View) -> Floats:
        """[set, time, path]."""
        live = slice(int(np.searchsorted(self._end, view.times[0], "right")), None)
        start, end = self._start[live], self._end[live]
        begins, middle = mid_point(view, start, end)
        survives = view.survival(self._reference, end[:, None])
        defaults = view.survival(self._reference, begins) - survives
        on_default = defaults * view.discount(self.currency, middle) * view.before(end)
        accrued = ((middle - start[:, None]) / (end - start)[:, None])[:, :, None]
        premium = survives * view.discount(self.currency, end[:, None]) * view.before(end)
        loss = 1 - view.factors.credit(self._reference).recovery
        value = loss * self._notional.total(live, on_default)
        value = value - self._premium.total(live, premium + accrued * on_default)
        alive = view.alive(self._reference)
        if alive.all():
            return value
        return np.where(alive, value, self._payout(view) * ~self._settled(view))

    def payments(self, view: View) -> Floats:
        """[set, time, path]."""
        due = falling_due(view, self._end)
        alive = self._end[due, None] < view.factors.credit(self._reference).default_time
        premiums = self._premium.paid(view, due, self._end[due], alive.astype(np.float64))
        settled = self._settled(view)
        settles = np.diff(settled, axis=0, prepend=settled[:1])
        return self._payout(view) * settles - premiums

    def _settled(self, view: View) -> Flags:
        """Whether a default's payout has fallen due, [time, path]."""
        due = view.factors.credit(self._reference).default_time + self._settlement
        return np.asarray(view.times[:, None] > due - 1e-9)

    def _payout(self, view: View) -> Floats:
        """[set, 1, path]; zero where the name defaults outside the trade's life, or never."""
        credit = view.factors.credit(self._reference)
        start, end, time = self._start[:, None], self._end[:, None], credit.default_time
        covered = (start < time) & (time <= end)
        accrued = np.where(covered, (time - start) / (end - start), 0.0)
        lost = np.where(covered, 1 - credit.recovery, 0.0)
        loss = self._notional.total(slice(None), lost[:, None, :])
        return loss - self._premium.total(slice(None), accrued[:, None, :])

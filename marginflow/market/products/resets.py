"""The resetting leg of a cross-currency swap."""

from typing import NamedTuple

import numpy as np

from marginflow.arrays import Flags, Floats, Ints
from marginflow.market.products.book import Weights, distinct, falling_due
from marginflow.market.products.flows import expected_growth, grown
from marginflow.market.view import View


class Loans(NamedTuple):
    """One loan a period, of what `notional` in another currency is worth at `start`.

    One unit lent comes back at `end` as `floating` times its growth, plus `fixed`.
    """

    holder: Ints
    start: Floats
    end: Floats
    overnight: Flags
    notional: Floats
    floating: Floats
    fixed: Floats


class Resets:
    """Loans in `currency` whose size follows `anchor`.

    A future loan is sized at the FX forward and earns forward rates. That is exact for Fujii and
    Takahashi's swap (6.20); otherwise it leaves out a convexity term, as QuantLib does.
    """

    name: str | None = None

    def __init__(self, currency: str, anchor: str, loans: Loans) -> None:
        self.currency, self._anchor = currency, anchor
        self.sets = np.unique(loans.holder)
        keys = loans.end, loans.start, loans.overnight.astype(np.float64)
        claim, (self._end, self._start, overnight) = distinct(*keys)
        self._overnight = overnight > 0
        self._lent, self._floating, self._fixed = (
            Weights(self.sets, loans.holder, claim, loans.notional * share)
            for share in (-1.0, loans.floating, loans.fixed)
        )
        self.width = len(self._end)
        self.observed = np.union1d(self._start, self._end[self._overnight])

    def value(self, view: View) -> Floats:
        """[set, time, path]."""
        live = slice(int(np.searchsorted(self._end, view.times[0], "right")), None)
        start, end = self._start[live], self._end[live]
        ahead = view.before(start)
        to_start = view.discount(self.currency, start[:, None])
        spot = view.spot(self._anchor) / view.spot(self.currency)
        forward = spot * view.discount(self._anchor, start[:, None]) / to_start
        size = np.where(ahead, forward, self._size(view, start)[:, None, :]) * view.before(end)

        to_end = view.discount(self.currency, end[:, None])
        with_growth = np.where(
            ahead,
            view.discount(self.currency, start[:, None], end[:, None]),
            to_end * expected_growth(view, self.currency, start, end, self._overnight[live]),
        )
        return (
            self._lent.total(live, size * to_start * ahead)
            + self._floating.total(live, size * with_growth)
            + self._fixed.total(live, size * to_end)
        )

    def payments(self, view: View) -> Floats:
        """[set, time, path]."""
        due = falling_due(view, self._start)
        lent = self._lent.paid(view, due, self._start[due], self._size(view, self._start[due]))
        due = falling_due(view, self._end)
        start, end = self._start[due], self._end[due]
        size = self._size(view, start)
        growth = grown(view, self.currency, start, end, self._overnight[due])
        repaid = self._fixed.paid(view, due, end, size)
        return lent + repaid + self._floating.paid(view, due, end, size * growth)

    def _size(self, view: View, start: Floats) -> Floats:
        """The exchange rate on each period's first day, [claim, path]."""
        spots, rows = view.factors.spots, view.factors.rows(start)
        return spots[self._anchor][rows] / spots[self.currency][rows]

"""Known amounts and floating coupons: swaps, FX forwards and plain cash flows.

A floating coupon is what its notional grows to over the period, less the notional. Until the
period starts, that growth is worth the same as the notional paid on the first day. So a netting
set comes down to one amount for each date, and the few coupons that are running.
"""

from typing import NamedTuple

import numpy as np

from marginflow.arrays import Flags, Floats, Ints
from marginflow.market.products.book import Weights, distinct, falling_due
from marginflow.market.view import View


class Amounts(NamedTuple):
    """Known payments."""

    holder: Ints
    """The netting set."""
    due: Floats
    amount: Floats


class Growths(NamedTuple):
    """Notionals that grow at a floating rate from `start`, and are paid with it at `end`."""

    holder: Ints
    start: Floats
    end: Floats
    overnight: Flags
    """Compounded day by day, or else fixed at `start`."""
    notional: Floats


def grown(view: View, currency: str, start: Floats, end: Floats, overnight: Flags) -> Floats:
    """What one unit has grown to at the end of periods that are over, [claim, path]."""
    rate = view.factors.rates[f"rates.{currency}"]
    first, last = view.factors.rows(start), view.factors.rows(end)
    fixed = -rate.log_discount(first, end[None, :])[0]
    return np.exp(np.where(overnight[:, None], rate.accrued[last] - rate.accrued[first], fixed))


def expected_growth(
    view: View, currency: str, start: Floats, end: Floats, overnight: Flags
) -> Floats:
    """What one unit is expected to grow to in periods that have started, [claim, time, path]."""
    rate = view.factors.rates[f"rates.{currency}"]
    first = view.factors.rows(start)
    logs = -rate.log_discount(first, end[None, :])[0][:, None, :]
    if overnight.any():
        so_far = rate.accrued[view.rows] - rate.accrued[first][:, None, :]
        to_come = -view.log_overnight(currency, end[:, None])
        logs = np.where(overnight[:, None, None], so_far + to_come, logs)
    return np.asarray(np.exp(logs))


class Flows:
    """The known amounts and floating coupons of one currency."""

    name: str | None = None

    def __init__(self, currency: str, known: Amounts, floating: Growths, spread: bool) -> None:
        """`spread` says whether the currency has a collateral spread."""
        self.currency = currency
        self.sets = np.union1d(known.holder, floating.holder)

        claim, (self._due,) = distinct(known.due)
        self._known = Weights(self.sets, known.holder, claim, known.amount)

        keys = floating.end, floating.start, floating.overnight.astype(np.float64)
        claim, (self._end, self._start, overnight) = distinct(*keys)
        self._overnight = overnight > 0
        self._floating = Weights(self.sets, floating.holder, claim, floating.notional)

        # A collateral spread discounts a coupon until it is paid, not just until it starts.
        claim, (self.dates, self._paid) = distinct(
            np.append(known.due, floating.start),
            np.append(known.due, floating.end if spread else floating.start),
        )
        holder = np.append(known.holder, floating.holder)
        self._merged = Weights(self.sets, holder, claim, np.append(known.amount, floating.notional))

        self.width = len(self.dates)
        self.observed = np.union1d(self._start, self._end[self._overnight])

    def present_values(self, view: View) -> Floats:
        """What all the sets have on each of `dates`, [date, time, path], before any is reached."""
        discount = view.discount(self.currency, self.dates[:, None], self._paid[:, None])
        return self._merged.amounts()[:, None, None] * discount

    def value(self, view: View) -> Floats:
        """[set, time, path]."""
        first, last = np.searchsorted(self.dates, view.times[[0, -1]], "right")
        discount = view.discount(self.currency, self.dates[first:, None], self._paid[first:, None])
        discount[: last - first] *= view.before(self.dates[first:last])
        value = self._merged.total(slice(first, None), discount)

        running = np.flatnonzero((self._start <= view.times[-1]) & (self._end > view.times[0]))
        start, end = self._start[running], self._end[running]
        worth = expected_growth(view, self.currency, start, end, self._overnight[running])
        worth = worth * view.discount(self.currency, end[:, None])
        worth *= view.before(end) & ~view.before(start)
        return value + self._floating.total(running, worth)

    def payments(self, view: View) -> Floats:
        """[set, time, path]."""
        due = falling_due(view, self._due)
        known = self._known.paid(view, due, self._due[due], np.ones((len(due), 1)))
        due = falling_due(view, self._end)
        growth = grown(view, self.currency, self._start[due], self._end[due], self._overnight[due])
        return known + self._floating.paid(view, due, self._end[due], growth)

"""Swap legs, taken apart into known amounts, floating coupons and resetting loans."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from marginflow.arrays import Flags, Floats, Ints
from marginflow.market.products.book import Claims
from marginflow.market.products.fixings import Fixings
from marginflow.market.products.flows import Amounts, Flows, Growths
from marginflow.market.products.resets import Loans, Resets
from marginflow.market.schedules import Periods, coupon_periods

_Columns = TypeVar("_Columns", Amounts, Growths, Loans)
_NO_SETS, _NONE = np.zeros(0, dtype=np.int64), np.zeros(0)


def _joined(parts: Sequence[_Columns]) -> _Columns:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def _only(periods: Periods, keep: Flags) -> Periods:
    return Periods._make(column[keep] for column in periods)


class Legs:
    """Collects legs and single payments, and merges them into claims.

    A table of legs has the columns holder, currency, notional (positive if the holder receives
    the interest), start, maturity, frequency, day_count, rate (the spread, if floating), floating
    and overnight.
    """

    def __init__(self, fixings: Fixings) -> None:
        self._fixings, self._clock = fixings, fixings.clock
        self._known: dict[str, list[Amounts]] = defaultdict(
            lambda: [Amounts(_NO_SETS, _NONE, _NONE)]
        )
        self._floating: dict[str, list[Growths]] = defaultdict(
            lambda: [Growths(_NO_SETS, _NONE, _NONE, _NONE > 0, _NONE)]
        )
        self._loans: dict[tuple[str, str], list[Loans]] = defaultdict(list)

    def claims(self, spread_currencies: Collection[str]) -> list[Claims]:
        """Everything collected. The currencies given are those with a collateral spread."""
        claims: list[Claims] = [
            self.flows(name, name in spread_currencies) for name in sorted(self._known)
        ]
        claims += [Resets(*pair, _joined(parts)) for pair, parts in sorted(self._loans.items())]
        return [each for each in claims if each.width]

    def flows(self, currency: str, spread: bool) -> Flows:
        """One currency's known amounts and floating coupons."""
        known, floating = _joined(self._known[currency]), _joined(self._floating[currency])
        return Flows(currency, known, floating, spread)

    def pay(self, currency: str, holder: Ints, due: Floats, amount: Floats) -> None:
        """Add known amounts. Those due by day 0 are past."""
        ahead = due > 0
        self._known[currency].append(Amounts(holder[ahead], due[ahead], amount[ahead]))

    def add_interest(self, legs: pd.DataFrame) -> None:
        """Add the coupons of legs whose notional is constant."""
        for _, alike in legs.groupby(
            ["currency", "floating", "overnight", "frequency", "day_count"]
        ):
            periods = coupon_periods(self._clock, alike)
            periods = _only(periods, self._clock.times(periods.end) > 0)
            self._coupons(alike, periods, alike["notional"].to_numpy()[periods.leg])

    def add_resetting(self, legs: pd.DataFrame) -> None:
        """Add legs that lend, each period, the value of anchor_notional in the anchor currency.

        Their notional, where given, is that of the first period.
        """
        kinds = ["currency", "anchor", "floating", "overnight", "frequency", "day_count"]
        for _, alike in legs.groupby(kinds):
            currency, anchor = alike["currency"].iloc[0], alike["anchor"].iloc[0]
            periods = coupon_periods(self._clock, alike)
            is_first = np.diff(periods.leg, prepend=-1) > 0
            notional = np.where(is_first, alike["notional"].to_numpy()[periods.leg], np.nan)
            anchored = alike["anchor_notional"].to_numpy()[periods.leg]
            start, end = self._clock.times(periods.start), self._clock.times(periods.end)
            running = (start < 0) & (end > 0) & np.isnan(notional)
            prices = [
                self._fixings.spot(name, periods.start[running]) for name in (anchor, currency)
            ]
            notional[running] = anchored[running] * prices[0] / prices[1]

            sized = ~np.isnan(notional) & (end > 0)
            holder = alike["holder"].to_numpy()[periods.leg[sized]]
            self._coupons(alike, _only(periods, sized), notional[sized])
            self.pay(currency, holder, start[sized], -notional[sized])
            self.pay(currency, holder, end[sized], notional[sized])
            ahead = np.isnan(notional) & (start >= 0)
            self._loans[currency, anchor].append(
                self._future_loans(alike, _only(periods, ahead), anchored[ahead])
            )

    def _future_loans(self, alike: pd.DataFrame, periods: Periods, notional: Floats) -> Loans:
        start, end = self._clock.times(periods.start), self._clock.times(periods.end)
        known, growing = self._growth(alike, periods)
        fixed = known + alike["rate"].to_numpy()[periods.leg] * periods.accrual
        holder, overnight = (
            alike[name].to_numpy()[periods.leg] for name in ("holder", "overnight")
        )
        return Loans(holder, start, end, overnight, notional, growing, fixed)

    def _coupons(self, alike: pd.DataFrame, periods: Periods, notional: Floats) -> None:
        currency, holder = alike["currency"].iloc[0], alike["holder"].to_numpy()[periods.leg]
        start, end = self._clock.times(periods.start), self._clock.times(periods.end)
        known, growing = self._growth(alike, periods)
        fixed = known - 1 + alike["rate"].to_numpy()[periods.leg] * periods.accrual
        self.pay(currency, holder, end, notional * fixed)
        overnight = alike["overnight"].to_numpy()[periods.leg]
        columns = holder, np.maximum(start, 0), end, overnight, notional * growing
        self._floating[currency].append(Growths(*(column[growing != 0] for column in columns)))

    def _growth(self, alike: pd.DataFrame, periods: Periods) -> tuple[Floats, Floats]:
        """What one unit grows to before any spread: a known part, and a multiple of the growth
        that the discount curve is yet to set."""
        terms, count = alike.iloc[0], len(periods.leg)
        currency, index = terms["currency"], terms["frequency"]
        if not terms["floating"]:
            return np.ones(count), np.zeros(count)
        start, end = self._clock.times(periods.start), self._clock.times(periods.end)
        if terms["overnight"]:
            growing = np.ones(count)
            if (past := start < 0).any():
                growing[past] = self._fixings.compounded(
                    currency, periods.start[past], terms["day_count"]
                )
            return np.zeros(count), growing
        known = np.full(count, np.nan)
        known[start <= 0] = self._fixings.growth(currency, index, *_only(periods, start <= 0)[1:])
        basis = self._fixings.basis(currency, index, start, end)
        return np.nan_to_num(known), np.where(np.isnan(known), basis, 0.0)

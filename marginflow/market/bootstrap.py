"""Curves from quotes. Every instrument starts on day 0, as a trade with that start would."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from marginflow.market.curves import Curve
from marginflow.market.dates import (
    CALENDARS,
    Clock,
    add_length,
    as_date,
    as_dates,
    tenor_length,
    tenor_years,
)
from marginflow.market.schedules import coupon_periods

_DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}


class BootstrapError(ValueError):
    """No curve reprices the quotes."""


@dataclass(frozen=True)
class RateQuote:
    """One instrument and its rate."""

    kind: str
    """zero, deposit, future, par, ois or basis."""
    tenor: str
    rate: float
    day_count: str = "ACT/360"
    frequency: str = "6M"
    """Of a swap's fixed leg."""
    start: datetime.date | None = None
    """Of a future's deposit."""
    versus: str | None = None
    """The tenor of the leg that pays a basis swap's spread. None: the overnight rate."""

    def end(self, clock: Clock) -> datetime.date:
        """The instrument's last day, where it puts a pillar in the curve."""
        end = add_length(as_dates(self.start or clock.start), *tenor_length(self.tenor))
        if self.kind != "zero":
            end = clock.adjust(end, "following" if self.tenor[-1] == "D" else "modifiedfollowing")
        return as_date(end)


def zero_curve(clock: Clock, rates: Mapping[str, float]) -> Curve:
    """The curve through continuous ACT/365 zero rates, by tenor."""
    points = sorted((float(clock.times(clock.after(tenor))), rate) for tenor, rate in rates.items())
    pillars, zeros = np.array(points).T
    return Curve.through(pillars, -pillars * zeros)


def rate_curve(
    clock: Clock,
    quotes: Iterable[RateQuote],
    index: str = "3M",
    discount: Curve | None = None,
    projections: Mapping[float, Curve] | None = None,
) -> Curve:
    """The curve that reprices the quotes, whose floating legs have the tenor `index`.

    Given `discount`, it is that rate's projection curve. Basis swaps are quoted against
    `projections`, which are keyed by tenor in years.
    """
    with clock.quantlib_today() as today:
        builder = _Instruments(clock, today, index, discount, projections or {})
        try:
            instruments = [builder.instrument(quote) for quote in quotes]
            nodes = ql.PiecewiseLogLinearDiscount(today, instruments, ql.Actual365Fixed()).nodes()
        except (RuntimeError, OverflowError) as error:
            raise BootstrapError(str(error)) from None
    return Curve.through(
        [(date - today) / 365 for date, _ in nodes[1:]], np.log([value for _, value in nodes[1:]])
    )


@dataclass(frozen=True)
class _Instruments:
    clock: Clock
    today: Any
    index: str
    discount: Curve | None
    projections: Mapping[float, Curve]

    def instrument(self, quote: RateQuote) -> Any:
        day_count = _DAY_COUNTS[quote.day_count]
        if quote.kind in ("par", "basis") or (quote.kind == "ois" and quote.tenor[-1] in "MY"):
            return self._swap(quote)
        end = ql.Date.from_date(quote.end(self.clock))
        days = end - self.today
        if quote.kind == "zero":
            simple = math.expm1(quote.rate * days / 365) * 365 / days
            return self._deposit(simple, days, ql.Actual365Fixed())
        if quote.kind == "future":
            start = ql.Date.from_date(quote.start)
            price = 100 * (1 - quote.rate)
            return ql.FuturesRateHelper(price, start, end, day_count, 0.0, ql.Futures.Custom)
        return self._deposit(quote.rate, days, day_count)

    @cached_property
    def _own_floating(self) -> Any:
        return self._floating(self.index, None)

    def _swap(self, quote: RateQuote) -> Any:
        calendar, day_count = CALENDARS[self.clock.calendar], _DAY_COUNTS[quote.day_count]
        rate, tenor = ql.makeQuoteHandle(quote.rate), ql.Period(quote.tenor)
        floating = self._own_floating
        discount = _handle(self.today, self.discount)
        if quote.kind == "basis":
            # Compounded overnight rates are worth the same as term rates off the discount curve.
            known = self.projections.get(tenor_years(quote.versus or "0D"), self.discount)
            other = self._floating(quote.versus or self.index, known)
            terms = (0, calendar, ql.ModifiedFollowing, False)
            return ql.IborIborBasisSwapRateHelper(
                rate, tenor, *terms, other, floating, discount, False
            )
        fixed = (calendar, ql.Period(quote.frequency).frequency(), ql.ModifiedFollowing, day_count)
        return ql.SwapRateHelper(
            rate, tenor, *fixed, floating, ql.QuoteHandle(), ql.Period(0, ql.Days), discount
        )

    def _deposit(self, rate: float, days: int, day_count: Any) -> Any:
        terms = (0, ql.NullCalendar(), ql.Unadjusted, False, day_count)
        return ql.DepositRateHelper(rate, ql.Period(days, ql.Days), *terms)

    def _floating(self, tenor: str, curve: Curve | None) -> Any:
        terms = (CALENDARS[self.clock.calendar], ql.ModifiedFollowing, False, ql.Actual360())
        return ql.IborIndex(
            "marginflow", ql.Period(tenor), 0, ql.Currency(), *terms, _handle(self.today, curve)
        )


def _handle(today: Any, curve: Curve | None) -> Any:
    if curve is None:
        return ql.YieldTermStructureHandle()
    days = np.round(curve.pillars[:-1] * 365).astype(int).tolist()
    days.append(days[-1] + 365)
    factors = np.exp(curve(np.array(days) / 365)).tolist()
    built = ql.DiscountCurve([today + day for day in days], factors, ql.Actual365Fixed())
    built.enableExtrapolation()
    return ql.YieldTermStructureHandle(built)


def survival_curve(
    clock: Clock, spreads: Mapping[str, float], recovery: float, discount: Curve
) -> Curve:
    """Log survival probabilities from par CDS spreads by tenor, paid quarterly, ACT/360."""
    terms = (0, CALENDARS[clock.calendar], ql.Quarterly, ql.ModifiedFollowing)
    with clock.quantlib_today() as today:
        try:
            swaps = [
                ql.SpreadCdsHelper(
                    spread,
                    ql.Period((RateQuote("par", tenor, 0).end(clock) - clock.start).days, ql.Days),
                    *(*terms, ql.DateGeneration.Forward, ql.Actual360(), recovery),
                    _handle(today, discount),
                    rebatesAccrual=False,
                )
                for tenor, spread in spreads.items()
            ]
            nodes = ql.PiecewiseFlatHazardRate(today, swaps, ql.Actual365Fixed()).nodes()
        except RuntimeError as error:
            raise BootstrapError(str(error)) from None
    pillars = np.array([(date - today) / 365 for date, _ in nodes])
    hazards = np.array([hazard for _, hazard in nodes[1:]])
    return Curve.through(pillars[1:], -np.cumsum(hazards * np.diff(pillars)))


def collateral_curve(clock: Clock, spreads: Mapping[str, float], discount: Curve) -> Curve:
    """A currency's collateral spread from the basis on its leg of resetting overnight swaps.

    Solves Fujii and Takahashi's (6.21) at each tenor, with quarterly ACT/360 periods.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    pillars: list[float] = []
    logs: list[float] = []

    def value(log: float, basis: float, periods: Sequence[Any]) -> float:
        start, end, accrual = periods
        spread = Curve.through(pillars, [*logs, log])
        carry = np.exp(discount(start)) * (np.exp(spread(start)) - np.exp(spread(end)))
        return float(np.sum(basis * accrual * np.exp(discount(end) + spread(end)) - carry))

    for tenor in sorted(spreads, key=tenor_years):
        leg = {"start": clock.start, "frequency": "3M", "day_count": "ACT/360"}
        swap = coupon_periods(clock, pd.DataFrame([leg | {"maturity": clock.after(tenor).item()}]))
        periods = clock.times(swap.start), clock.times(swap.end), swap.accrual
        try:
            pillars.append(periods[1][-1])
            logs.append(brentq(value, -pillars[-1], pillars[-1], (spreads[tenor], periods), 1e-14))
        except (ValueError, IndexError):
            raise BootstrapError(f"no spread fits the {tenor} swap") from None
    return Curve.through(pillars, logs)

"""Every product beside QuantLib's pricer, on day 0 and on a later day of a simulated path.

QuantLib's curves on the later day come from its own Hull-White model, at the path's short rate.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from marginflow.market.dates import Clock
from tests.market.books import HULL_WHITE, market_of, quotes

START, CALENDAR, ACT365 = ql.Date(6, 1, 2025), ql.TARGET(), ql.Actual365Fixed()
ACT360, THIRTY = ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)
LATER, NOTIONAL, PAST_RATE, PAST_FX = 140, 1e6, 0.031, 1.07
ZEROS = {
    "USD": {"1Y": 0.04, "3Y": 0.036, "10Y": 0.042},
    "EUR": {"1Y": 0.02, "3Y": 0.024, "10Y": 0.03},
    "USD 3M": {"1Y": 0.042, "3Y": 0.039, "10Y": 0.044},
    "EUR spread": {"1Y": -0.002, "10Y": -0.003},
}
RUNNING = {"start": "2024-10-31", "maturity": "2028-10-31"}
FORWARD = {"start": "2026-01-06", "maturity": "2029-01-06"}
EXCHANGE = {"type": "cross_currency_swap", "currency": "EUR", "side": "receive", **RUNNING}
OPTION = {"type": "option", "side": "buy", "maturity": "2027-01-06"}
SWAPTION = {"type": "swaption", "currency": "EUR", "side": "buy", **FORWARD}
TRADES = {
    "swap": {"type": "swap", "side": "pay", "rate": 0.04, "spread": 0.001, **RUNNING},
    "ois": {"type": "ois", "side": "receive", "rate": 0.037, **RUNNING},
    "cash_flow": {"type": "cash_flow", "currency": "EUR", "side": "pay", "maturity": "2027-01-06"},
    "fx_forward": {
        "type": "fx_forward",
        "currency": "EUR",
        "side": "buy",
        "maturity": "2027-01-06",
        "other_notional": 1.1e6,
    },
    "basis_swap": {**EXCHANGE, "spread": -0.002, "other_notional": 1.07e6},
    "fixed_exchange": {**EXCHANGE, "rate": 0.025, "other_notional": 1.07e6},
    "resetting_swap": {**EXCHANGE, "spread": -0.002, "other_spread": 0.001, "resets": True},
    "cds": {"type": "cds", "side": "buy", "rate": 0.01, "underlying": "Name", **RUNNING},
    "equity_option": {**OPTION, "underlying": "Share", "right": "put", "strike": 1.05},
    "payer": {**SWAPTION, "currency": "GBP", "right": "payer", "rate": 0.026},
    "receiver": {**SWAPTION, "currency": "GBP", "right": "receiver", "rate": 0.03},
    "fx_option": {
        **OPTION,
        "currency": "CHF",
        "underlying": "JPY",
        "right": "call",
        "strike": 1.02,
    },
}
ZEROS |= {"GBP": ZEROS["EUR"]}
PAST_DAYS = list(CALENDAR.businessDayList(ql.Date(31, 10, 2024), START - 1))


@cache
def simulated():
    fixings = [{"date": "2024-10-31", "currency": "EUR", "price": PAST_FX}]
    for currency in ("USD", "EUR"):
        fixings += [{"date": "2024-10-31", "currency": currency, "index": "3M", "rate": PAST_RATE}]
    fixings += [{"date": day.ISO(), "index": "ON", "rate": PAST_RATE} for day in PAST_DAYS]
    curves = [row for c in ("USD", "EUR", "GBP") for row in quotes("zero", ZEROS[c], currency=c)]
    curves += quotes("zero", ZEROS["USD 3M"], index="3M")
    curves += quotes("collateral", ZEROS["EUR spread"], currency="EUR")
    curves += quotes("zero", {"1Y": 0.01}, currency="CHF") + quotes(
        "zero", {"1Y": 0}, currency="JPY"
    )
    settings = {
        "rates": dict.fromkeys(("USD", "EUR", "GBP"), HULL_WHITE),
        "fx": {name: {"spot": 1.1, "volatility": 0.1} for name in ("EUR", "GBP", "CHF", "JPY")},
        "equities": {"Share": {"volatility": 0.2, "dividend_yield": 0.02}},
        "hazards": {"Name": {"mean_reversion": 0.4, "volatility": 0.1}},
    }
    market = market_of(
        {"days": LATER, "calendar": "TARGET", "market": settings},
        list(TRADES.values()),
        [{"party": "Name", "hazard_rate": 0.02}],
        curves=curves,
        fixings=fixings,
        assets=[
            {"asset": "Share", "price": 1},
            {"asset": "Bond", "issuer": "Name", "coupon": 0.05, "maturity": "2028-10-31"},
        ],
        correlations=[
            {"factor_a": "rates.USD", "factor_b": "equity.Share", "correlation": 0.3},
            {"factor_a": "fx.CHF", "factor_b": "fx.JPY", "correlation": 0.6},
        ],
    )
    assert not market.warnings
    return market, market.path(1, 0), market.simulate(market.dates, 1, [0])


@cache
def first_curve(name):
    pillars = [START + ql.Period(tenor) for tenor in ZEROS[name]]
    factors = [
        math.exp(-z * (d - START) / 365) for d, z in zip(pillars, ZEROS[name].values(), strict=True)
    ]
    return ql.YieldTermStructureHandle(ql.DiscountCurve([START, *pillars], [1, *factors], ACT365))


def implied(price, log_price):
    """The state at which an exponential-affine price has that logarithm."""
    low, high = math.log(price(0.01)), math.log(price(0.02))
    return 0.01 + 0.01 * (log_price - low) / (high - low)


def schedule(terms, tenor):
    ends = (ql.DateParser.parseISO(terms[end]) for end in ("start", "maturity"))
    rules = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Forward, False
    return ql.Schedule(*ends, ql.Period(tenor), CALENDAR, *rules)


class Peer:
    """QuantLib's market on one day of the path, and its price in dollars for each trade."""

    def __init__(self, day):
        self.market, self.path, self.simulation = simulated()
        self.day, self.dates = day, [ql.Date.from_date(date.item()) for date in self.market.dates]
        self.today = self.dates[day]

    def price(self, asset, day=None):
        return self.path.prices[self.day if day is None else day, self.market.assets.index(asset)]

    def discounts(self, currency, day, extra):
        model, date = ql.HullWhite(first_curve(currency), 0.03, 0.01), self.dates[day]
        now, short = (date - START) / 365, self.simulation.short_rate(currency)[day, 0]
        rate = implied(lambda r: model.discountBond(now, now + 1 / 365, r), -short / 365)

        def discount(until):
            factor = model.discountBond(now, (until - START) / 365, rate)
            for name, power in extra:
                factor *= (
                    first_curve(name).discount(until) / first_curve(name).discount(date)
                ) ** power
            return factor

        return discount

    def curve(self, currency, *extra):
        days = [self.today + ahead for ahead in range(1600)]
        factors = [1.0, *map(self.discounts(currency, self.day, extra), days[1:])]
        return ql.YieldTermStructureHandle(ql.DiscountCurve(days, factors, ACT365))

    def euro_discount(self):
        return self.curve("EUR", ("EUR spread", 1))

    def index(self, currency):
        extra = [("USD 3M", 1), ("USD", -1)] if currency == "USD" else []
        terms = (
            0,
            getattr(ql, f"{currency}Currency")(),
            CALENDAR,
            ql.ModifiedFollowing,
            False,
            ACT360,
        )
        index = ql.IborIndex(currency, ql.Period("3M"), *terms, self.curve(currency, *extra))
        resets = list(schedule(RUNNING, "3M"))
        index.addFixing(resets[0], PAST_RATE)
        for start, end in pairwise(resets[1:]):
            if start < self.today:
                growth = 1 / self.discounts(currency, self.dates.index(start), extra)(end)
                index.addFixing(start, (growth - 1) * 360 / (end - start))
        return index

    def swap(self):
        fixed = schedule(RUNNING, "6M"), 0.04, THIRTY
        floating = schedule(RUNNING, "3M"), self.index("USD"), 0.001, ACT360
        swap = ql.VanillaSwap(ql.Swap.Payer, NOTIONAL, *fixed, *floating)
        return self.value(swap, ql.DiscountingSwapEngine(self.curve("USD")))

    def ois(self):
        index = ql.OvernightIndex("ON", 0, ql.USDCurrency(), CALENDAR, ACT360, self.curve("USD"))
        index.addFixings(PAST_DAYS, [PAST_RATE] * len(PAST_DAYS))
        for day in range(self.day):
            nights = self.dates[day + 1] - self.dates[day]
            index.addFixing(self.dates[day], self.path.interest[day + 1, 0] * 360 / nights)
        terms = NOTIONAL, schedule(RUNNING, "1Y"), 0.037, ACT360, index
        swap = ql.OvernightIndexedSwap(ql.Swap.Receiver, *terms)
        return self.value(swap, ql.DiscountingSwapEngine(self.curve("USD")))

    def cash_flow(self):
        leg = ql.Leg([ql.SimpleCashFlow(-NOTIONAL, ql.Date(6, 1, 2027))])
        return ql.CashFlows.npv(leg, self.euro_discount(), False) * self.price("EUR")

    def fx_forward(self):
        sides = 1.1e6, ql.USDCurrency(), NOTIONAL, ql.EURCurrency()
        forward = newer("FxForward")(*sides, ql.Date(6, 1, 2027), True, 0)
        spot = ql.makeQuoteHandle(1 / self.price("EUR"))
        return self.value(
            forward, ql.DiscountingFxForwardEngine(self.curve("USD"), self.euro_discount(), spot)
        )

    def exchange_engine(self, name):
        sides = ql.USDCurrency(), self.curve("USD"), ql.EURCurrency(), self.euro_discount()
        return newer(name)(*sides, ql.makeQuoteHandle(self.price("EUR")))

    def floating_leg(self, notional, currency, spread):
        index = self.index(currency)
        return notional, index.currency(), schedule(RUNNING, "3M"), index, spread, 1.0

    def basis_swap(self):
        legs = *self.floating_leg(1.07e6, "USD", 0.0), *self.floating_leg(NOTIONAL, "EUR", -0.002)
        engine = self.exchange_engine("DiscountingConstNotionalCrossCurrencySwapEngine")
        return self.value(ql.ConstNotionalCrossCurrencyBasisSwap(*legs), engine)

    def fixed_exchange(self):
        engine = self.exchange_engine("DiscountingConstNotionalCrossCurrencySwapEngine")
        paid = ql.Following, 0, CALENDAR
        fixed = NOTIONAL, ql.EURCurrency(), schedule(RUNNING, "6M"), 0.025, THIRTY, *paid
        floating = *self.floating_leg(1.07e6, "USD", 0.0)[:-1], *paid
        swap = ql.ConstNotionalCrossCurrencyFixedVsFloatingSwap(ql.Swap.Receiver, *fixed, *floating)
        return self.value(swap, engine)

    def resetting_swap(self):
        engine = self.exchange_engine("DiscountingMtMCrossCurrencyBasisSwapEngine")
        for reset in (date for date in schedule(RUNNING, "3M") if date <= self.today):
            price = PAST_FX if reset < START else self.price("EUR", self.dates.index(reset))
            rate = ql.ExchangeRate(ql.EURCurrency(), ql.USDCurrency(), price)
            ql.ExchangeRateManager.instance().add(rate, reset, reset)
        legs = *self.floating_leg(NOTIONAL, "EUR", -0.002), *self.floating_leg(1.07e6, "USD", 0.001)
        kind = ql.MtMCrossCurrencyBasisSwap
        return self.value(kind(kind.ReceiveFxBaseCurrency, *legs, False), engine)

    def survival(self):
        """QuantLib's CIR, shifted to the flat 2% curve."""
        model, now = ql.CoxIngersollRoss(0.02, 0.02, 0.4, 0.1), (self.today - START) / 365

        def survives(years, level):
            fitted = model.discountBond(0, now, 0.02) / model.discountBond(0, now + years, 0.02)
            return math.exp(-0.02 * years) * fitted * model.discountBond(0, years, level)

        level = implied(lambda x: survives(1 / 365, x), -self.path.hazard("Name", self.day) / 365)
        chances = [1.0] + [survives(ahead / 365, level) for ahead in range(1, 1600)]
        days = [self.today + ahead for ahead in range(1600)]
        return ql.DefaultProbabilityTermStructureHandle(
            ql.SurvivalProbabilityCurve(days, chances, ACT365)
        )

    def cds(self):
        terms = ql.Protection.Buyer, NOTIONAL, 0.01, schedule(RUNNING, "3M"), ql.Following, ACT360
        engine = ql.MidPointCdsEngine(self.survival(), 0.4, self.curve("USD"))
        return self.value(ql.CreditDefaultSwap(*terms), engine)

    def european(self, right, strike, spot, income, curve, volatility):
        income = ql.YieldTermStructureHandle(ql.FlatForward(self.today, income, ACT365))
        surface = ql.BlackConstantVol(self.today, CALENDAR, volatility, ACT365)
        process = ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(spot), income, curve, ql.BlackVolTermStructureHandle(surface)
        )
        expiry = ql.EuropeanExercise(ql.Date(6, 1, 2027))
        return ql.VanillaOption(ql.PlainVanillaPayoff(right, strike), expiry), process

    def equity_option(self):
        curve = self.curve("USD")
        option, process = self.european(ql.Option.Put, 1.05, self.price("Share"), 0.02, curve, 0.2)
        engine = ql.AnalyticBSMHullWhiteEngine(0.3, process, ql.HullWhite(curve, 0.03, 0.01))
        return NOTIONAL * self.value(option, engine)

    def fx_option(self):
        francs = ql.YieldTermStructureHandle(ql.FlatForward(self.today, 0.01, ACT365))
        cross, volatility = self.price("JPY") / self.price("CHF"), 0.1 * math.sqrt(2 - 2 * 0.6)
        option, process = self.european(ql.Option.Call, 1.02, cross, 0.0, francs, volatility)
        return NOTIONAL * self.price("CHF") * self.value(option, ql.AnalyticEuropeanEngine(process))

    def swaption(self, side, rate):
        fixed = schedule(FORWARD, "6M"), rate, THIRTY
        floating = schedule(FORWARD, "3M"), self.index("GBP"), 0.0, ACT360
        swap = ql.VanillaSwap(side, NOTIONAL, *fixed, *floating)
        engine = ql.JamshidianSwaptionEngine(ql.HullWhite(self.curve("GBP"), 0.03, 0.01))
        swaption = ql.Swaption(swap, ql.EuropeanExercise(ql.Date(6, 1, 2026)))
        return self.price("GBP") * self.value(swaption, engine)

    def payer(self):
        return self.swaption(ql.Swap.Payer, 0.026)

    def receiver(self):
        return self.swaption(ql.Swap.Receiver, 0.03)

    @staticmethod
    def value(instrument, engine):
        instrument.setPricingEngine(engine)
        return instrument.NPV()


def newer(name):
    return getattr(ql, name, None) or pytest.skip(f"QuantLib {ql.__version__} has no {name}")


@pytest.fixture(params=[0, LATER])
def peer(request):
    peer = Peer(request.param)
    with Clock(peer.today.to_date()).quantlib_today():
        yield peer
    ql.IndexManager.instance().clearHistories()
    ql.ExchangeRateManager.instance().clear()


@pytest.mark.parametrize("product", TRADES)
def test_a_product_is_within_a_hundredth_of_a_basis_point(peer, product):
    ours = peer.path.values[peer.day, list(TRADES).index(product)]
    assert abs(ours) > 100
    assert ours == pytest.approx(getattr(peer, product)(), abs=1e-6 * NOTIONAL)


def test_a_risky_bond_is_too(peer):
    ends = ql.Date(31, 10, 2024), ql.Date(31, 10, 2028)
    rules = ql.Following, ql.Following, ql.DateGeneration.Backward, False
    due = list(ql.Schedule(*ends, ql.Period("6M"), CALENDAR, *rules))
    coupons = [
        ql.FixedRateCoupon(end, 1.0, 0.025 * 360 / (end - start), ACT360, start, end)
        for start, end in pairwise(due)
    ]
    engine = ql.RiskyBondEngine(peer.survival(), 0.4, peer.curve("USD"))
    theirs = peer.value(ql.Bond(0, CALENDAR, due[0], coupons), engine)
    np.testing.assert_allclose(peer.price("Bond"), theirs, atol=1e-6, rtol=0)

"""Many paths on sparse dates: martingales, published curves and a peer's exposures."""

import numpy as np
import pandas as pd
import pytest

from tests.market.books import (
    HULL_WHITE,
    assert_mean,
    cash_flow,
    dates,
    every,
    flat,
    market_of,
    quotes,
    swap,
)

LIVELY = {"mean_reversion": 0.05, "volatility": 0.02}
FORWARD = {"start": "2026-01-06", "currency": "EUR"}
EXCHANGE = {"type": "cross_currency_swap", "currency": "EUR", "overnight": True}
OPTION = {"type": "option", "side": "buy", "maturity": "2030-01-07", "right": "call"}
SWAPTION = {"type": "swaption", "side": "buy", "start": "2027-01-06", "currency": "GBP"}
TRADES = [
    cash_flow("2035-01-08"),
    cash_flow("2035-01-08", currency="EUR"),
    swap("2031-01-06", 0.02, **FORWARD),
    swap("2031-01-06", 0.02, type="ois", **FORWARD),
    swap("2031-01-06", None, resets=True, spread=-0.002, **EXCHANGE),
    swap("2031-01-06", 0.02, other_notional=1.1e6, **EXCHANGE),
    {**OPTION, "underlying": "EUR", "strike": 1.2},
    {**OPTION, "underlying": "EUR", "strike": 0.9, "currency": "GBP"},
    {**OPTION, "underlying": "Share", "strike": 1, "currency": "EUR"},
    swap("2032-01-06", 0.03, right="payer", **SWAPTION),
    swap("2032-01-06", 0.03, right="receiver", settlement="cash", **SWAPTION),
]
CORRELATIONS = {
    ("rates.USD", "rates.EUR"): 0.4,
    ("rates.EUR", "fx.EUR"): -0.5,
    ("rates.GBP", "fx.GBP"): 0.5,
    ("collateral.EUR", "fx.EUR"): 0.3,
    ("equity.Share", "fx.EUR"): 0.4,
    ("fx.EUR", "fx.GBP"): 0.3,
    ("hazard.Name", "rates.USD"): -0.5,
}


def correlations(pairs):
    return [{"factor_a": a, "factor_b": b, "correlation": c} for (a, b), c in pairs.items()]


@pytest.fixture(scope="module")
def world():
    settings = {
        "rates": {"USD": LIVELY, "EUR": LIVELY, "GBP": {"mean_reversion": 0, "volatility": 0.02}},
        "collateral": {"EUR": HULL_WHITE},
        "fx": {"EUR": {"spot": 1.1, "volatility": 0.15}, "GBP": {"spot": 1.3, "volatility": 0.15}},
        "equities": {"Share": {"volatility": 0.2, "dividend_yield": 0.02}},
        "hazards": {"Name": {"mean_reversion": 0.2, "volatility": 0.25}},
    }
    curves = flat(0.04) + flat(0.02, currency="EUR") + flat(0.03, currency="GBP")
    return market_of(
        {"market": settings},
        TRADES,
        [{"party": "Name", "hazard_rate": 0.04}],
        curves=curves + quotes("collateral", {"1Y": -0.004}, currency="EUR"),
        assets=[{"asset": "Share", "currency": "EUR", "price": 1}],
        correlations=correlations(CORRELATIONS),
    )


@pytest.fixture(scope="module")
def years(world):
    return world.simulate(dates("2025-01-06", "2028-03-01", "2034-01-06"), 0, range(4000))


def test_discounted_bonds_are_martingales_at_home_and_abroad(years):
    term = (np.datetime64("2035-01-08") - np.datetime64("2025-01-06")).astype(int) / 365
    today = 1e6 * np.array([[np.exp(-0.04 * term)], [1.1 * np.exp(-0.016 * term)]])
    assert_mean(years.values()[:2] * years.discount(), today)


def test_foreign_cash_and_equities_with_their_income_are_martingales(world, years):
    times = years.view.times[:, None]
    assert_mean(years.exchange_rate("GBP") / years.discount("GBP") * years.discount(), 1.3)
    euros = years.exchange_rate("EUR") / years.discount("EUR") / years.collateral_discount("EUR")
    assert_mean(euros * years.discount(), 1.1)
    share = years.prices()[world.assets.index("Share")]
    assert_mean(share * np.exp(0.02 * times) * years.discount(), 1.1)


def test_survival_is_a_martingale(years):
    times, view = years.view.times, years.view
    assert_mean(years.survival("Name"), np.exp(-0.04 * times))
    assert_mean(
        years.survival("Name") * view.survival("Name", np.array([[12.0]]))[0], np.exp(-0.48)
    )
    assert years.hazard("Name").min() >= 0


def test_each_products_value_and_payments_add_up_to_a_martingale(world):
    due = world.model.clock.adjust(every(3, 28))
    run = world.simulate(np.union1d(due, dates("2027-02-17")), 0, range(3000))
    rates = np.stack([run.exchange_rate(currency) for currency in world.currencies])
    paid = np.cumsum((run.payments() * rates[:, None]).sum(axis=0) * run.discount(), axis=1)
    values = run.values()
    gains = values * run.discount() + paid
    assert_mean(gains[:, [5, 9, 20, -1]], values[:, :1, 0])
    assert not values[2:, -1].any()


def test_a_cds_with_its_premiums_and_its_payout_on_default_is_a_martingale():
    """Defaults are drawn from each path's own intensity, so the jump is part of the test."""
    terms = {"type": "cds", "underlying": "Name", "side": "buy"}
    settings = {
        "rates": {"USD": LIVELY},
        "hazards": {"Name": {"mean_reversion": 0.2, "volatility": 0.3}},
        "cds_settlement_days": 1,
    }
    market = market_of(
        {"market": settings},
        [swap("2028-01-06", 0.01, **terms), swap("2028-01-06", 0.3, **terms)],
        [{"party": "Name", "hazard_rate": 0.15}],
        curves=flat(0.04),
    )
    days = np.union1d(market.model.clock.adjust(every(3, 12)), every(1, 37))
    run = market.simulate(days, 0, range(6000))
    times, lived = run.view.times, -np.log(run.survival("Name"))
    lives = np.random.default_rng(0).exponential(size=6000)
    run.default(
        "Name", [np.interp(life, lived[:, n], times, right=np.inf) for n, life in enumerate(lives)]
    )
    values = run.values()
    gains = values * run.discount() + np.cumsum(run.payments()[0] * run.discount(), axis=1)
    assert_mean(gains[:, [6, 14, 27, -1]], values[:, :1, 0])
    assert not values[:, -1].any()
    # In continuous time: the expected loss less the ACT/360 premium, over the risky annuity.
    annuity = 1e6 * (1 - np.exp(-0.19 * 3)) / 0.19
    assert values[0, 0, 0] == pytest.approx((0.09 - 0.01 * 365 / 360) * annuity, rel=2e-3)


def test_daily_moves_have_the_stated_correlations(world):
    run = world.simulate(dates("2025-01-07"), 0, range(2000))
    moves = {
        "rates.USD": run.short_rate("USD"),
        "rates.EUR": run.short_rate("EUR"),
        "rates.GBP": run.short_rate("GBP"),
        "collateral.EUR": run.collateral_spread("EUR"),
        "fx.EUR": run.exchange_rate("EUR"),
        "fx.GBP": run.exchange_rate("GBP"),
        "equity.Share": run.view.spot("Share"),
        "hazard.Name": run.hazard("Name"),
    }
    for (first, second), stated in CORRELATIONS.items():
        assert np.corrcoef(moves[first], moves[second])[0, 1] == pytest.approx(stated, abs=0.07)


def test_a_path_is_the_same_alone_in_a_chunk_and_day_by_day(world):
    together = world.simulate(world.dates, 7, range(5)).values()
    np.testing.assert_allclose(world.path(7, 3).values, together[:, :, 3].T, rtol=1e-12, atol=1e-7)
    assert not np.allclose(together[:, -1, 3], together[:, -1, 2])


def test_an_unrelated_factor_leaves_the_draws_alone():
    alone = market_of({"market.rates.USD": HULL_WHITE})
    beside = market_of(
        {"market.rates.USD": HULL_WHITE, "market.fx.EUR": {"spot": 1, "volatility": 0.1}}
    )
    np.testing.assert_allclose(
        alone.path(0, 0).interest[:, 0], beside.path(0, 0).interest[:, 0], atol=1e-15
    )


def test_dates_must_ascend_from_day_0(world):
    with pytest.raises(ValueError, match="ascend"):
        world.simulate(dates("2025-01-05", "2025-02-05"), 0, [0])


def test_fujiis_appendix_e_curves_are_recovered():
    yen = {"1D": 0.095, "1M": 0.0943, "3M": 0.0943, "6M": 0.096, "1Y": 0.097, "18M": 0.106}
    yen_years = [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30]
    yen |= _by_year(
        yen_years,
        ".1313 .1866 .2805 .3883 .5167 .6584 .8 .9418 1.0772 1.3163 1.5727 1.8339 1.9249 1.9627",
    )
    dollar = {"3M": 0.2547} | _by_year(
        [1, 2, 3, 4, 5, 7, 10, 12, 15, 20, 25, 30],
        ".3886 .8272 1.3508 1.8071 2.1577 2.6198 3.0111 3.156 3.2666 3.2658 3.2452 3.2224",
    )
    # The paper prints y(JPY, USD). The cost of posting dollars instead of yen is its negative.
    spread = _by_year(
        [1, *yen_years], ".197 .232 .262 .287 .301 .309 .312 .308 .307 .3 .288 .27 .242 .211 .188"
    )
    process = {"mean_reversion": 0.015, "volatility": 0.01}
    settings = {
        "rates": {"JPY": process, "USD": process},
        "collateral": {"USD": process | {"volatility": 0.005}},
        "fx": {"USD": {"spot": 90, "volatility": 0.12}},
    }
    curves = [("zero", yen, "JPY"), ("zero", dollar, "USD"), ("collateral", spread, "USD")]
    pairs = {
        ("rates.JPY", "rates.USD"): 0.24,
        ("rates.JPY", "fx.USD"): -0.05,
        ("rates.USD", "fx.USD"): 0.15,
    }
    market = market_of(
        {"currency": "JPY", "market": settings},
        curves=[
            row
            for kind, rates, currency in curves
            for row in quotes(kind, {t: f"{r}%" for t, r in rates.items()}, currency=currency)
        ],
        correlations=correlations(pairs),
    )
    terms = [1, 2, 3, 4, 5, 7, 10, 12, 15, 20, 25, 30]
    run = market.simulate(every(12, 30)[terms], 0, range(8000))

    def published(rates):
        return np.exp(-np.array([rates[f"{term}Y"] for term in terms]) / 100 * run.view.times)

    in_yen = run.exchange_rate("USD") / 90 * run.discount()
    assert_mean(run.discount(), published(yen))
    assert_mean(in_yen / run.collateral_discount("USD"), published(dollar))
    assert_mean(in_yen / run.discount("USD"), published(spread))


def _by_year(years, percents):
    return {f"{year}Y": float(rate) for year, rate in zip(years, percents.split(), strict=True)}


@pytest.mark.parametrize("rows", [slice(None), slice(1, None, 4)], ids=["all", "between fixings"])
def test_a_swaps_exposure_is_that_of_ore_and_of_quadrature(shared, rows):
    profile = pd.read_csv(shared / "peers/ore-swap-exposure/profile.csv").iloc[rows]
    terms = {"fixed_frequency": "1Y", "float_frequency": "6M", "side": "pay", "notional": 1e7}
    trade = swap("2035-01-06", 0.03, fixed_day_count="ACT/365", float_day_count="ACT/365", **terms)
    market = market_of(
        {"calendar": "none", "market.rates.USD": HULL_WHITE}, [trade], curves=flat(0.03)
    )
    assert market.path(0, 0).values[0, 0] == pytest.approx(38_721.85, abs=0.01)
    chunks = market.chunks(dates(*profile["date"]), 0, range(20_000))
    values = np.hstack([chunk.values()[0] * chunk.discount() for chunk in chunks])
    assert values.shape == (len(profile), 20_000)
    later = (profile["days"] > 0).to_numpy()
    for sign, column in ((1, "epe"), (-1, "ene")):
        exposure = np.maximum(sign * values[later], 0)
        assert_mean(exposure, profile[f"quadrature_{column}"].to_numpy()[later])
        assert exposure.mean() == pytest.approx(profile[f"ore_{column}"][later].mean(), rel=0.025)

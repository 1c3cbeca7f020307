"""One path, day by day: payments, collateral's prices, and what credit events do to them."""

import math

import numpy as np
import pytest
from pytest import approx

from marginflow.market import Shifts
from tests.market.books import HULL_WHITE, cash_flow, flat, market_of, swap

DAILY = {"calendar": "none", "days": 200}
STATE = [{"party": "State", "rating": "A", "hazard_rate": 0.02, "recovery": 0.3}]
BOND = {"asset": "Bond", "issuer": "State", "coupon": 0.04, "maturity": "2026-01-16"}
CDS = swap("2027-01-06", 0.01, type="cds", side="buy", underlying="State")


def paid(path, days):
    due = (
        (day, *entry) for day in range(days + 1) for entry in zip(*path.payments(day), strict=True)
    )
    return {
        (day, int(agreement), int(currency)): amount for day, agreement, currency, amount in due
    }


def test_a_swap_pays_its_coupons_and_they_leave_its_value():
    path = market_of(DAILY, [swap("2025-07-06", 0.05)], curves=flat(0.03)).path(0, 0)
    first, second = (1e6 * math.expm1(0.03 * days / 365) for days in (90, 91))
    assert paid(path, 200) == approx({(90, 0, 0): -first, (181, 0, 0): 25_000 - second})
    assert path.values[180, 0] == approx((25_000 - second) * math.exp(-0.03 / 365))
    assert not path.values[181:].any()


def test_an_fx_forward_pays_each_currency_in_itself():
    forward = cash_flow(
        "2025-01-11", type="fx_forward", side="sell", currency="EUR", other_notional=1.2e6
    )
    market = market_of({"market.fx.EUR.spot": 1.1}, [forward])
    assert market.currencies == market.assets == ("USD", "EUR")
    assert paid(market.path(0, 0), 10) == {(5, 0, 0): 1.2e6, (5, 0, 1): -1e6}
    assert market.path(0, 0).values[0, 0] == approx(1e5)


def test_cash_earns_the_overnight_rate_over_weekends_too():
    interest = market_of(curves=flat(0.0365)).path(0, 0).interest[:, 0]
    assert interest[[0, 1, 5]] == approx([0, math.expm1(1e-4), math.expm1(3e-4)])


def test_a_running_swap_takes_its_fixing_or_else_warns():
    running = [swap("2025-02-06", 0, start="2024-11-06", side="pay")]
    fixing = [{"date": "2024-11-06", "index": "3M", "rate": 0.05}]
    known = market_of(DAILY, running, curves=flat(0.03), fixings=fixing)
    guessed = market_of(DAILY, running, curves=flat(0.03))
    assert paid(known.path(0, 0), 40) == approx({(31, 0, 0): 5e4 * 92 / 360})
    assert paid(guessed.path(0, 0), 40) == approx({(31, 0, 0): 1e6 * math.expm1(0.03 * 92 / 365)})
    assert not known.warnings
    assert "USD 3M rates from 2024-11-06" in str(guessed.warnings[0])


def test_given_values_add_to_trades_and_hold_until_the_next_row():
    rows = [
        ("2025-01-07", 10, None),
        ("2025-01-09", 20, None),
        ("2025-01-09", 30, 1),
        ("2025-01-11", 40, None),
    ]
    values = [{"agreement": "000", "date": d, "value": v, "path": p} for d, v, p in rows]
    market = market_of(
        {"days": 5, "paths": 2}, [cash_flow("2026-01-06", notional=1)], values=values
    )
    assert market.path(0, 0).values[:, 0].tolist() == [1, 11, 11, 21, 21, 41]
    assert market.path(0, 1).values[:, 0].tolist() == [1, 11, 11, 31, 31, 41]


def test_given_prices_replace_the_models_from_their_date():
    assets = [{"asset": "Gold", "currency": "EUR", "price": 5}]
    prices = [
        {"date": "2025-01-07", "asset": "Gold", "price": 4},
        {"date": "2025-01-08", "asset": "EUR", "price": 3},
    ]
    market = market_of({"days": 2, "market.fx.EUR.spot": 2}, assets=assets, prices=prices)
    assert market.asset_currency.tolist() == [0, 1, 1]
    assert market.path(0, 0).prices.tolist() == [[1, 2, 10], [1, 2, 8], [1, 3, 12]]


def test_a_bond_matches_its_quote_pays_its_coupons_and_matures():
    bond = BOND | {"maturity": "2025-07-16", "price": 0.97}
    path = market_of(DAILY, parties=STATE, assets=[bond], curves=flat(0.03)).path(0, 0)
    assert path.prices[0, 1] == approx(0.97)
    assert {day: path.income[day, 1] for day in np.flatnonzero(path.income[:, 1])} == approx(
        {10: 0.02, 191: 1.02}
    )
    assert path.prices[190, 1] == approx(1.02, abs=1e-3)
    assert not path.prices[191:, 1].any()


def test_a_default_drops_the_bond_to_recovery_and_triggers_the_cds():
    market = market_of(DAILY, [CDS], STATE, assets=[BOND])
    path, untouched = market.path(0, 0), market.path(0, 0)
    path.default("State", 45)
    payout = 0.7e6 - 1e4 * 45 / 360
    assert (path.values[:45] == untouched.values[:45]).all()
    assert path.values[45:75, 0] == approx(payout)
    assert path.values[75:, 0] == approx(0, abs=1e-8)
    assert paid(path, 200) == approx({(75, 0, 0): payout})
    assert paid(untouched, 100) == approx({(90, 0, 0): -2500})
    assert path.prices[44:, 1] == approx([untouched.prices[44, 1]] + [0.3] * 156)
    assert np.flatnonzero(path.income[:, 1]).tolist() == [10]


def test_a_downgrade_adds_the_difference_in_rating_hazards_from_its_day():
    settings = DAILY | {"market.rating_hazards": {"BB": 0.0306}}
    path = market_of(settings, [CDS], STATE, assets=[BOND]).path(0, 0)
    worse = market_of(DAILY, [CDS], [STATE[0] | {"hazard_rate": 0.05}], assets=[BOND]).path(0, 0)
    path.rerate("State", 20, 12)
    assert [path.hazard("State", day) for day in (19, 20)] == approx([0.02, 0.05])
    assert path.values[20:] == approx(worse.values[20:])
    assert path.prices[20:] == approx(worse.prices[20:])
    path.rerate("State", 30, 6)
    assert path.hazard("State", 30) == approx(0.02)


def test_a_hazard_comes_from_quotes_else_the_hazard_rate_else_the_rating():
    parties = [STATE[0] | {"party": "Quoted"}, *STATE, {"party": "Rated", "rating": "BBB-"}]
    quotes = [{"name": "Quoted", "tenor": "5Y", "spread": 0.07}]
    path = market_of(parties=parties, cds_quotes=quotes).path(0, 0)
    hazards = [path.hazard(name, 3) for name in ("Quoted", "State", "Rated", "A")]
    assert hazards == approx([0.07 / 0.7 * 365 / 360, 0.02, 0.0036, 0], rel=2e-3)


def test_a_fire_sale_outlasts_a_repricing():
    market = market_of(DAILY, parties=STATE, assets=[BOND])
    sold, held = market.path(0, 0), market.path(0, 0)
    sold.scale_price(1, 5, 0.9)
    for path in (sold, held):
        path.add_hazard("State", 8, 0.01)
    assert sold.prices[:, 1] / held.prices[:, 1] == approx([1] * 5 + [0.9] * 196)


def test_shifted_values_are_those_of_a_shifted_market_with_the_same_fixings():
    trades = [swap("2030-01-06", 0.03, currency="EUR"), swap("2030-01-06", 0.03, type="ois"), CDS]
    fixings = [{"date": "2025-01-06", "currency": "EUR", "index": "3M", "rate": 0.02}]

    def path(dollar, euro, spot, hazard):
        curves = flat(dollar) + flat(euro, currency="EUR")
        parties = [STATE[0] | {"hazard_rate": hazard}]
        return market_of(
            {"market.fx.EUR.spot": spot}, trades, parties, curves=curves, fixings=fixings
        ).path(0, 0)

    base, moved = path(0.04, 0.02, 1.0, 0.02), path(0.05, 0.0, 1.1, 0.03)
    rates = {"USD": np.array([[0], [0.01]]), "EUR": np.array([[0], [-0.02]])}
    shifts = Shifts(
        2, rates=rates, prices={"EUR": np.array([0, 0.1])}, hazards={"State": np.array([0, 0.01])}
    )
    change = base.shifted_values(0, shifts)
    assert change[0] == approx(0, abs=1e-8)
    assert change[1] == approx(moved.values[0] - base.values[0])


def test_shifts_are_interpolated_by_tenor_and_leave_a_fixed_coupon_alone():
    trades = [cash_flow("2027-01-16"), swap("2025-04-06", 0, side="pay")]
    path = market_of(DAILY | {"market.rates.USD": HULL_WHITE}, trades, curves=flat(0.03)).path(0, 0)
    shifts = Shifts(1, np.array([1.0, 3.0]), {"USD": np.array([[0.01, 0.03]])})
    expected = path.values[10] * np.expm1([-0.02 * 2, -0.01 * 80 / 365])
    assert path.shifted_values(10, shifts)[0] == approx(expected)


@pytest.mark.parametrize("number", range(4))
def test_an_exercised_swaption_becomes_its_swap_or_pays_its_value(number):
    underlying = swap("2027-02-06", 0.03, start="2025-02-06", side="pay")
    bought = underlying | {"type": "swaption", "side": "buy", "right": "payer"}
    trades = [
        underlying,
        bought,
        bought | {"settlement": "cash"},
        bought | {"side": "sell", "right": "receiver"},
    ]
    path = market_of(DAILY | {"market.rates.USD": HULL_WHITE}, trades, curves=flat(0.03)).path(
        0, number
    )
    swap_value, physical, cash, sold_receiver = path.values.T
    assert physical + sold_receiver == approx(swap_value, abs=1e-6)
    assert physical[31:] == approx(swap_value[31:] * (swap_value[31] > 0))
    assert cash == approx(physical * (np.arange(201) < 31))
    assert paid(path, 200).get((31, 2, 0), 0) == approx(max(swap_value[31], 0))

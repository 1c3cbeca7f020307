"""Interest, coupons, trade payments, and the liquidity and funding that they add up to."""

from math import exp

from pytest import approx

from tests.stories import by_party, cash_flow, daily, flat_curve, moves, story


def test_interest_is_paid_out_each_day_and_covers_the_weekend():
    results = story({"N": ("Bank", "Fund")}, {"N": [1e6]}, curves=flat_curve(0.05))
    nights = {1: 1, 2: 1, 3: 1, 4: 1, 5: 3}
    expected = {(day, "Bank", "USD"): 1e6 * (exp(0.05 * n / 365) - 1) for day, n in nights.items()}
    assert moves(results, reason="interest") == approx(expected)
    assert daily(results, "collateral", "N") == [1e6] * 6


def test_at_negative_rates_the_poster_pays():
    results = story({"N": ("Bank", "Fund")}, {"N": [1e6]}, days=1, curves=flat_curve(-0.01))
    assert moves(results, reason="interest") == approx(
        {(1, "Fund", "USD"): 1e6 * (1 - exp(-0.01 / 365))}
    )


def test_a_coupon_goes_to_the_owner_at_the_start_of_a_chain():
    terms = {"schedule": "s"}
    results = story(
        {"in": ("Dealer", "Fund", terms), "out": ("Bank", "Dealer", terms)},
        {"in": [100], "out": [60]},
        holdings={"Fund": {"Bond": 1000}},
        assets=[{"asset": "Bond", "coupon": 0.04, "maturity": "2026-01-10"}],
        eligibility={"s": {"Bond": 0}},
    )
    coupons = results.table("transfers", reason="coupon")
    assert coupons[["receiver", "quantity"]].to_numpy().tolist() == [["Fund", approx(20)]]


def test_an_unpaid_trade_payment_is_a_shortfall_and_then_part_of_the_claim():
    results = story(
        {"N": ("Bank", "Fund", {"posts": "none", "close_out_days": 2})},
        holdings={"Fund": {"USD": 30}},
        trades=[cash_flow("N", 1, 100), cash_flow("N", 4, 50)],
    )
    assert daily(results, "shortfall", "N")[:3] == [0, 70, 70]
    assert list(results.defaults["cause"]) == ["liquidity"]
    assert by_party(results.losses, "amount") == approx({"Bank": 0.6 * (70 + 50)})


def test_a_payment_that_arrives_can_be_paid_on_the_same_day():
    none = {"posts": "none"}
    results = story(
        {"in": ("Dealer", "Fund", none), "out": ("Bank", "Dealer", none)},
        holdings={"Fund": {"USD": 100}},
        trades=[cash_flow("in", 1, 100), cash_flow("out", 1, 100)],
    )
    assert moves(results) == {(1, "Dealer", "USD"): 100, (1, "Fund", "USD"): 100}


def test_funding_is_on_cash_posted_less_cash_that_may_be_reused():
    results = story(
        {"in": ("Dealer", "Fund", {"reuse_limit": 0.5}), "out": ("Bank", "Dealer")},
        {"in": [100], "out": [80]},
        parties={"Dealer": {"funding_spread": 0.01}},
    )
    assert by_party(results.outcomes, "funding_cost")["Dealer"] == approx(30 * 0.01 * 7 / 365)


def test_the_peak_liquidity_need_is_just_enough_cash_never_to_be_short():
    def hedged_dealer(**tables):
        values = [5, 15, 45, 50, 20, 25]
        agreements = {"in": ("Dealer", "Fund"), "out": ("Bank", "Dealer")}
        results = story(agreements, {"in": values, "out": values}, **tables)
        return results.table("outcomes", party="Dealer").iloc[0]

    def with_cash(cash):
        return hedged_dealer(holdings={"Dealer": {"USD": cash}, "Fund": {"USD": 99}})

    # It posts the rise of 30 a day before the same amount comes in.
    assert hedged_dealer()["peak_liquidity_need"] == approx(30)
    assert with_cash(30)["peak_shortfall"] == 0
    assert with_cash(29)["peak_shortfall"] == approx(1)

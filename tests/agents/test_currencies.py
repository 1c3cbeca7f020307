from pytest import approx

from tests.stories import cash_flow, daily, moves, story

EURO = {"assets": [{"asset": "EUR", "price": 1.25}]}


def test_terms_in_another_currency_follow_the_exchange_rate():
    terms = {"currency": "EUR", "threshold_b": 40, "settlement_lag": 0}
    results = story(
        {"N": ("Bank", "Fund", terms)}, {"N": [100]}, 1, prices={"EUR": [1.25, 2]}, **EURO
    )
    assert daily(results, "collateral", "N") == approx([50, 20])


def test_foreign_collateral_takes_the_fx_haircut():
    results = story(
        {"N": ("Bank", "Fund", {"schedule": "s", "fx_haircut": 0.08})},
        {"N": [115]},
        eligibility={"s": {"EUR": 0}},
        **EURO,
    )
    assert moves(results) == approx({(0, "Fund", "EUR"): 115 / 1.25 / 0.92})


def test_the_cheapest_currency_is_delivered():
    def delivered(collateral_spread):
        results = story(
            {"N": ("Bank", "Fund", {"schedule": "s"})},
            {"N": [100]},
            days=0,
            eligibility={"s": {"EUR": 0, "USD": 0}},
            curves=[
                {"currency": "EUR", "quote": "collateral", "tenor": "1Y", "rate": collateral_spread}
            ],
            **EURO,
        )
        return moves(results)

    assert delivered(+0.003) == approx({(0, "Fund", "USD"): 100})
    assert delivered(-0.003) == approx({(0, "Fund", "EUR"): 80})


def test_a_party_buys_the_currency_that_it_must_pay():
    results = story(
        {"N": ("Bank", "Fund", {"posts": "none"})},
        holdings={"Fund": {"USD": 100, "EUR": 10}},
        trades=[cash_flow("N", 1, 50, "EUR")],
        **EURO,
    )
    assert moves(results, sender="Fund") == approx({(1, "Fund", "USD"): 50, (1, "Fund", "EUR"): 50})


def test_foreign_cash_needs_no_price_but_that_in_prices():
    results = story(
        {"N": ("A", "B", {"schedule": "euros"})},
        {"N": [110]},
        days=1,
        eligibility={"euros": {"EUR": 0}},
        prices={"EUR": [1.1, 1.0]},
    )
    assert moves(results) == approx({(0, "B", "EUR"): 100})
    assert daily(results, "collateral", "N") == approx([110, 100])

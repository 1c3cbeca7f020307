"""Deliveries, returns, limits and substitution, as small stories."""

from pytest import approx

from tests.stories import daily, moves, story

BOND = {"assets": [{"asset": "Bond", "cost": 0.001}], "eligibility": {"s": {"Bond": 0, "USD": 0}}}
DEAR_CASH = {"Fund": {"funding_spread": 0.02}}


def test_opening_collateral_counts_and_is_not_part_of_holdings():
    results = story(
        {"N": ("Bank", "Fund")},
        {"N": [100]},
        holdings={"Fund": {"USD": 50}},
        collateral=[{"agreement": "N", "poster": "b", "asset": "USD", "quantity": 70}],
    )
    assert moves(results) == {(0, "Fund", "USD"): 30}
    assert results.table("liquidity", party="Fund")["cash"].iloc[0] == 20


def test_collateral_still_in_flight_can_be_returned():
    terms = {"settlement_lag": 4, "schedule": "s", "cure_days": 1}
    results = story(
        {"N": ("Bank", "Fund", terms)},
        {"N": [0, 10, 0]},
        7,
        holdings={"Fund": {"Bond": 10}},
        **BOND,
    )
    assert moves(results) == {(5, "Fund", "Bond"): 10, (6, "Bank", "Bond"): 10}
    assert results.defaults.empty


def test_a_chain_unwinds_in_kind_on_one_day():
    terms = {"settlement_lag": 0, "schedule": "s"}
    results = story(
        {"in": ("Dealer", "Fund", terms), "out": ("Bank", "Dealer", terms)},
        {"in": [100, 0], "out": [100, 0]},
        parties={"Dealer": {"funding_spread": 0.02}},
        holdings={"Fund": {"Bond": 100}, "Dealer": {"USD": 1000}},
        **BOND,
    )
    assert set(results.transfers["asset"]) == {"Bond"}
    assert moves(results, reason="return") == {(1, "Bank", "Bond"): 100, (1, "Dealer", "Bond"): 100}


def test_a_concentration_limit_holds_as_the_account_grows_and_shrinks():
    results = story(
        {"N": ("Bank", "Fund", {"schedule": "s", "settlement_lag": 0})},
        {"N": [100, 200, 50]},
        days=2,
        parties={**DEAR_CASH, "Bank": {"funding_spread": 0}},  # so Bank would rather return cash
        holdings={"Fund": {"Bond": 500, "USD": 500}},
        assets=BOND["assets"],
        eligibility=[
            {"schedule": "s", "asset": "USD"},
            {"schedule": "s", "asset": "Bond", "haircut": 0.2, "max_share": 0.4},
        ],
    )
    bonds = results.table("positions", asset="Bond")["quantity"]
    assert list(bonds) == approx([0.4 * value / 0.8 for value in (100, 200, 50)])


def test_the_reuse_limit_binds_again_after_a_return():
    terms = {"settlement_lag": 0, "schedule": "s", "cure_days": 9}
    results = story(
        {"in": ("Dealer", "Fund", terms | {"reuse_limit": 0.25}), "out": ("Bank", "Dealer", terms)},
        {"in": [100, 40], "out": [0, 0, 99]},
        days=2,
        holdings={"Fund": {"Bond": 100}},
        **BOND,
    )
    assert daily(results, "collateral", "out")[2] == approx(10)


def substitution(allowed, bank_reuses=0):
    """Fund posts cash on day 0, and on day 1 gets back the bonds that it had posted elsewhere."""
    terms = {"schedule": "s", "settlement_lag": 1}
    return story(
        {
            "N": ("Bank", "Fund", terms | {"substitution": allowed}),
            "elsewhere": ("Other", "Fund", {"schedule": "bonds", "settlement_lag": 0}),
            "onward": ("Other", "Bank"),
        },
        {"N": [100], "elsewhere": [125, 0], "onward": [bank_reuses]},
        parties=DEAR_CASH,
        holdings={"Fund": {"Bond": 125, "USD": 100}},
        assets=BOND["assets"],
        eligibility={"s": {"Bond": 0.2, "USD": 0}, "bonds": {"Bond": 0}},
    )


def test_a_poster_substitutes_a_cheaper_asset_where_it_may():
    results = substitution(allowed=True)
    swapped = {(2, "Bank", "USD"): 100, (2, "Fund", "Bond"): 125}
    assert moves(results, reason="substitution") == approx(swapped)
    assert daily(results, "collateral", "N") == approx([100] * 6)
    assert moves(substitution(allowed=False), reason="substitution") == {}


def test_a_holder_gives_back_only_what_it_still_has():
    swapped = {(2, "Bank", "USD"): 40, (2, "Fund", "Bond"): 50}
    assert moves(substitution(True, bank_reuses=60), reason="substitution") == approx(swapped)


def test_optimising_costs_less_than_either_rule_of_thumb():
    def yearly_cost(policy):
        results = story(
            {"N": ("Bank", "Fund", {"schedule": "s"})},
            {"N": [100]},
            days=1,
            parties=DEAR_CASH,
            settings={"allocation": {"policy": policy}},
            holdings={"Fund": {"USD": 100, "Bond": 100, "Share": 100}},
            assets=[
                {"asset": "Bond", "cost": 0.001, "lcr_haircut": 0},
                {"asset": "Share", "cost": 0.01},
            ],
            eligibility={"s": {"USD": 0, "Bond": 0, "Share": 0}},
        )
        return results.table("outcomes", party="Fund")["funding_cost"].item() * 365

    costs = [yearly_cost(policy) for policy in ("optimal", "pecking_order", "cash_first")]
    assert costs == approx([0.1, 1, 2])

from pytest import approx

from tests.stories import DAYS, by_party, cash_flow, daily, moves, story

UNSECURED = {"posts": "none", "close_out_days": 1}


def cascade(results):
    table = results.defaults.fillna({"trigger": ""})
    return list(zip(*(table[c] for c in ("party", "cause", "trigger", "round")), strict=True))


def test_losses_wear_down_capital_round_by_round():
    results = story(
        {"1": ("B", "A", UNSECURED), "2": ("C", "B", UNSECURED), "3": ("D", "C", UNSECURED)},
        {"1": [100], "2": [100], "3": [100]},
        days=9,
        parties={"B": {"capital": 60}, "C": {"capital": 50}, "D": {"capital": 61}},
        events=[(1, "A", "default")],
    )
    expected = [("A", "scripted", "", 1), ("B", "solvency", "A", 2), ("C", "solvency", "B", 3)]
    assert cascade(results) == expected


def test_market_moves_wear_down_capital_only_when_marked_to_market():
    def defaults(solvency):
        settings = {"contagion": {"solvency": solvency}}
        parties = {"Fund": {"capital": 50}}
        return story({"N": ("Bank", "Fund")}, {"N": [20, 60, 71]}, 5, parties, settings).defaults

    assert defaults("losses").empty
    assert list(defaults("mark_to_market")["date"]) == [DAYS[3]]


def test_a_liquidity_default_names_who_stopped_paying():
    terms = {"settlement_lag": 0}
    results = story(
        {"in": ("Dealer", "Fund", terms), "out": ("Bank", "Dealer", terms)},
        {"in": [0, 50], "out": [0, 50]},
        holdings={"Fund": {"USD": 50}},
        events=[(1, "Fund", "default")],
    )
    assert cascade(results)[1] == ("Dealer", "liquidity", "Fund", 2)


def test_the_undisputed_amount_is_paid_meanwhile_and_the_rest_once_it_is_settled():
    terms = {"settlement_lag": 0, "valuation_gap": 0.05, "dispute_days": 2}
    results = story({"N": ("Bank", "Fund", terms)}, {"N": [0, 100]}, 3, settings={"paths": 10})
    disputes = results.table("actions", action="dispute", date=DAYS[1])
    assert 0 < len(disputes) < 10  # half the time the called party's own figure is the higher
    for path, withheld in zip(disputes["path"], disputes["amount"], strict=True):
        held = list(results.table("balances", path=path)["collateral"])
        assert held == approx([0, 100 - withheld, 100 - withheld, 100])
    assert results.outcomes["peak_shortfall"].max() == 0


def test_a_payment_made_during_the_close_out_period_is_a_spike_in_the_loss():
    def loss(days):
        results = story(
            {"N": ("Bank", "Fund", {"close_out_days": 3, "pays_after_default": days})},
            trades=[cash_flow("N", 2, -100)],
            events=[(1, "Fund", "default")],
        )
        return results.losses["amount"].sum()

    # Bank pays the 100, and does not get back the 100 of collateral that stood for it.
    assert [loss(0), loss(1), loss(2)] == approx([0, 0, 60])


def test_a_survivor_replaces_its_trades_at_a_bid_offer_cost():
    results = story(
        {"lost": ("Fund", "Failed", {"close_out_days": 1}), "new": ("Dealer", "Fund")},
        settings={"contagion": {"replace_trades": True, "rate_bid_offer": 0.0002}},
        trades=[cash_flow("lost", 261, 1e6)],
        events=[(1, "Failed", "default")],
    )
    cost = 1e6 * 0.0002 * (DAYS[261] - DAYS[2]).days / 365
    assert daily(results, "value", "new") == [0, 0, -1e6, -1e6, -1e6, -1e6]
    assert by_party(results.outcomes, "other_loss")["Fund"] == approx(cost, rel=1e-3)
    assert moves(results, reason="replacement") == approx({(3, "Fund", "USD"): 1e6 + cost})


def rated(trigger, **more):
    return story(
        {"N": ("Bank", "Insurer", {"threshold_b": 70})},
        {"N": [100, 100, 110, 500]},
        parties={"Insurer": {"rating": "AA"}},
        triggers=[{"agreement": "N", "party": "Insurer", **trigger}],
        **more,
    )


def test_a_downgrade_terminates_the_agreement_for_its_net_value():
    results = rated({"rating": "A", "terminate": True}, events=[(2, "Insurer", "A")])
    assert moves(results) == {(0, "Insurer", "USD"): 30, (3, "Insurer", "USD"): 80}
    assert daily(results, "value", "N")[2:] == [0, 0, 0, 0]


def test_a_party_that_cannot_pay_for_its_termination_defaults():
    results = rated(
        {"rating": "A", "terminate": True},
        events=[(2, "Insurer", "A")],
        holdings={"Insurer": {"USD": 60}},
        days=16,
    )
    assert by_party(results.losses, "amount") == approx({"Bank": 0.6 * 50})


def test_the_outflow_on_a_three_notch_downgrade():
    def outflow(**trigger):
        return rated(trigger).table("liquidity", party="Insurer")["downgrade_outflow"][0]

    assert outflow(rating="A", threshold=20, independent_amount=5) == 50 + 5
    assert outflow(rating="A", terminate=True) == 70
    assert outflow(rating="A-", threshold=0) == 0

from pytest import approx

from tests.stories import DAYS, by_party, daily, moves, story


def test_a_downgrade_makes_a_one_way_agreement_two_way_until_the_upgrade():
    results = story(
        {"N": ("Bank", "Agency", {"posts": "a", "settlement_lag": 0})},
        {"N": [100]},
        parties={"Agency": {"rating": "AA"}},
        triggers=[{"agreement": "N", "party": "Agency", "rating": "A", "threshold": 10}],
        events=[(2, "Agency", "A"), (4, "Agency", "A+")],
    )
    assert daily(results, "collateral", "N") == [0, 0, 90, 90, 0, 0]
    assert list(results.rating_changes["notches"]) == [-3, 1]


def test_a_shortfall_keeps_its_date_between_call_days():
    results = story(
        {"N": ("Bank", "Fund", {"call_every": 5, "cure_days": 3})},
        {"N": [100]},
        holdings={"Fund": {"USD": 60}},
    )
    assert daily(results, "shortfall", "N")[:3] == [40, 40, 40]
    assert list(results.defaults["date"]) == [DAYS[3]]


def test_a_call_that_is_withdrawn_in_time_is_no_default():
    results = story({"N": ("Bank", "Fund")}, {"N": [0, 100, 50]}, holdings={"Fund": {"USD": 50}})
    assert daily(results, "shortfall", "N") == [0, 50, 0, 0, 0, 0]
    assert results.defaults.empty


def test_close_out_takes_segregated_collateral_and_returns_the_rest():
    terms = {
        "posts": "none",
        "independent_amount_b": 50,
        "independent_amount_a": 7,
        "close_out_days": 1,
    }
    results = story({"N": ("Bank", "Fund", terms)}, {"N": [30]}, events=[(1, "Fund", "default")])
    assert results.losses.empty
    assert moves(results, reason="close_out") == approx(
        {(2, "Bank", "USD"): 20, (2, "Fund", "USD"): 7}
    )


def test_when_both_default_the_creditor_still_loses():
    results = story(
        {"N": ("Bank", "Fund", {"posts": "none", "close_out_days": 2})},
        {"N": [-100]},
        parties={"Bank": {"recovery": 0.25}},
        events=[(1, "Fund", "default"), (3, "Bank", "default")],
    )
    assert by_party(results.losses, "amount") == {"Fund": 75}
    assert moves(results) == {(3, "Bank", "USD"): 25}


def test_the_poster_loses_the_haircut_when_the_link_that_reused_its_bonds_fails():
    terms = {"schedule": "s", "close_out_days": 1}
    results = story(
        {"in": ("Dealer", "Fund", terms), "out": ("Bank", "Dealer", terms)},
        {"in": [80], "out": [80]},
        holdings={"Fund": {"Bond": 100}},
        assets=[{"asset": "Bond"}],
        eligibility={"s": {"Bond": 0.2}},
        events=[(1, "Dealer", "default")],
    )
    assert by_party(results.losses, "amount") == approx({"Fund": 0.6 * 20})


def test_an_issuers_default_drops_its_bonds_to_recovery_and_brings_a_call():
    results = story(
        {"N": ("Bank", "Fund", {"schedule": "s", "settlement_lag": 0})},
        {"N": [100]},
        parties={"State": {"kind": "ssa", "recovery": 0.5}},
        holdings={"Fund": {"Bond": 300}},
        assets=[{"asset": "Bond", "issuer": "State", "maturity": "2030-01-15"}],
        eligibility={"s": {"Bond": 0}},
        events=[(2, "State", "default")],
    )
    assert results.table("positions", date=DAYS[2])["quantity"].item() == approx(200)


def test_a_close_out_after_the_last_day_is_counted_as_open():
    results = story({"N": ("Bank", "Fund")}, {"N": [10]}, events=[(1, "Fund", "default")])
    assert list(results.defaults["open_agreements"]) == [1]


def test_a_scripted_default_excites_the_intensities():
    def default_intensity(events):
        results = story(
            {"N": ("Bank", "Fund")},
            parties={"Bank": {"rating": "A"}, "Fund": {"rating": "A"}},
            settings={"credit": {"model": "ratings"}},
            events=events,
        )
        return results.table("intensities", event="default")["intensity"].to_numpy()

    rise = default_intensity([(2, "Fund", "default")]) - default_intensity([])
    assert list(rise[:2]) == [0, 0]
    assert rise[2] > 0

import json

import numpy as np
import pytest
from pytest import approx

import marginflow
from marginflow.sim.tables import SCHEMAS
from tests.held_run import files_in
from tests.stories import DAYS, flat_curve, moves, scenario, story

SIMPLE = scenario({"N": ("Bank", "Fund")}, {"N": [100, 150]})
SWAP = {"type": "swap", "notional": 1e8, "start": DAYS[0], "maturity": "2034-01-09", "rate": 0.03}
RANDOM_RATES = {"market": {"rates": {"USD": {"mean_reversion": 0.03, "volatility": 0.01}}}}


def test_the_summary_is_that_of_the_outcomes():
    results = story(
        {"N": ("Bank", "Fund")},
        settings=RANDOM_RATES | {"paths": 16, "detail_paths": 3},
        curves=flat_curve(0.03),
        trades=[SWAP | {"trade": "T", "agreement": "N", "side": "pay"}],
    )
    sample = results.table("outcomes", party="Fund")["peak_liquidity_need"]
    row = results.table("summary", party="Fund", metric="peak_liquidity_need").iloc[0]
    expected = [sample.mean(), sample.sem(), sample.quantile(0.95)]
    assert list(row[["mean", "standard_error", "p95"]]) == approx(expected)
    assert sample.nunique() > 8
    assert set(results.balances["path"]) == {0, 1, 2}


def test_every_table_is_written_with_the_report_and_the_manifest(tmp_path):
    marginflow.run(SIMPLE, tmp_path / "out", seed=7)
    results = marginflow.open_results(tmp_path / "out")
    assert set(results.tables) >= {*SCHEMAS, "summary"}
    assert list(results.waterfall) == [
        "path",
        "date",
        "ccp",
        "defaulter",
        "layer",
        "party",
        "amount",
    ]
    assert (results.manifest["format"], results.manifest["seed"]) == (1, 7)
    assert "Fund" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def fail(problem):
    raise RuntimeError("halfway")


def test_a_failed_run_leaves_nothing_and_harms_nothing(tmp_path):
    needs_a_choice = scenario({"N": ("A", "B")}, {"N": [0, 9]}, holdings={"B": {"USD": 1}})
    marginflow.run(SIMPLE, tmp_path / "old")
    before = files_in(tmp_path / "old")
    for name in ("new", "old"):
        with pytest.raises(RuntimeError, match="halfway"):
            marginflow.run(needs_a_choice, tmp_path / name, allocation=fail, overwrite=True)
    assert [entry.name for entry in tmp_path.iterdir()] == ["old"]
    assert files_in(tmp_path / "old") == before


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path):
    out = tmp_path / "out"
    marginflow.run(SIMPLE).save(out)
    (out / "notes.txt").write_text("mine", encoding="utf-8")
    with pytest.raises(marginflow.InputError, match="--overwrite"):
        marginflow.run(SIMPLE, out)
    assert marginflow.run(SIMPLE, out, seed=2, overwrite=True).manifest["seed"] == 2
    assert (out / "notes.txt").read_text(encoding="utf-8") == "mine"
    with pytest.raises(marginflow.InputError, match="holds other files"):
        marginflow.run(SIMPLE, tmp_path, overwrite=True)


def test_results_from_a_later_version_are_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format": 2}), encoding="utf-8")
    with pytest.raises(marginflow.InputError, match="format 2"):
        marginflow.open_results(tmp_path)


def test_check_names_a_party_that_cannot_meet_its_opening_calls():
    short = scenario({"N": ("Bank", "Fund")}, {"N": [100]}, holdings={"Fund": {"USD": 60}})
    (fault,) = marginflow.check(short).itertuples()
    assert fault.severity == "warning"
    assert "Fund cannot meet its opening calls: it is short of 40.00 USD" in fault.cause
    assert marginflow.check(SIMPLE).empty


def test_a_policy_and_an_agent_of_ones_own():
    class PaysHalf(marginflow.Agent):
        def on_call(self, call):
            call.amount /= 2
            super().on_call(call)

    def all_in_bonds(problem):
        assigned = np.zeros_like(problem.counts)
        assigned[:, 1] = problem.owed.sum(axis=0)
        return assigned

    inputs = scenario(
        {"N": ("Bank", "Fund", {"schedule": "s"})},
        {"N": [100]},
        days=0,
        holdings={"Fund": {"USD": 500, "Bond": 500}},
        assets=[{"asset": "Bond", "cost": 0.5}],
        eligibility={"s": {"USD": 0, "Bond": 0}},
    )
    results = marginflow.run(inputs, allocation=all_in_bonds, agents={"Fund": PaysHalf})
    assert moves(results) == {(0, "Fund", "Bond"): 50}


def test_explain_gives_each_step_of_a_call():
    terms = {"threshold_b": 20, "mta_b": 5, "rounding": 10, "call_every": 2}
    results = story({"N": ("Bank", "Fund", terms)}, {"N": [100, 0, 133]})
    explanation = results.explain("N", DAYS[2])
    assert explanation.steps.set_index("step")["amount"].to_dict() == {
        "Value": 133,
        "Threshold of B": 20,
        "Target": 113,
        "Held and in flight": 80,
        "Move": 33,
        "Minimum transfer of B": 5,
        "Rounding": 10,
        "Call": 40,
    }
    assert "Bank calls 40.00 of variation margin from Fund" in str(explanation)
    assert "not a call day" in str(results.explain("N", DAYS[1]))


def test_check_finds_a_variant_that_changes_no_row():
    change = {"table": "agreements", "where": {"posts": "a"}, "set": {"posts": "both"}}
    faults = marginflow.check(SIMPLE, settings={"variants": [{"name": "V", "change": [change]}]})
    assert list(faults["severity"]) == ["error"]
    assert 'no row of agreements has posts = "a"' in faults["cause"][0]

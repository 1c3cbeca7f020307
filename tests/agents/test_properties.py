"""What must hold on any network."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import marginflow
from tests.stories import DAYS, random_network, scenario, story

pytestmark = pytest.mark.parametrize("seed", range(6))


@cache
def results_of(seed):
    return story(**random_network(seed))


def test_nobody_sends_what_it_does_not_have_and_every_asset_is_conserved(seed):
    """Worked out again from the holdings and the `transfers` table alone."""
    results, holdings = results_of(seed), random_network(seed)["holdings"]
    transfers = results.transfers.query("asset != 'USD'")
    assert len(transfers) > 10
    stock = pd.DataFrame(holdings).T.drop(columns="USD").astype(float)
    total = stock.sum()
    for _, day in transfers.groupby("date"):
        for row in day.itertuples():
            stock.loc[row.sender, row.asset] -= row.quantity
            stock.loc[row.receiver, row.asset] += row.quantity
        assert stock.min().min() > -1e-3
    assert list(stock.sum()) == approx(list(total))


def test_the_accounts_hold_just_what_was_transferred_into_them(seed):
    results = results_of(seed)
    live = results.table("balances", date=DAYS[6])["agreement"]
    holder_is_a = results.agreements.set_index("agreement")["party_a"]

    def net_to_a(table, holder):
        table = table[table["agreement"].isin(live) & (table["asset"] != "USD")]
        table = table[
            ~table["agreement"].isin(
                results.transfers.query("reason == 'cash_in_lieu'")["agreement"]
            )
        ]
        sign = np.where(table[holder] == table["agreement"].map(holder_is_a), 1, -1)
        net = (table["quantity"] * sign).groupby([table["agreement"], table["asset"]]).sum()
        return net[net.abs() > 1e-3].to_dict()

    held = net_to_a(results.table("positions", date=DAYS[6]), "holder")
    assert held == approx(
        net_to_a(results.transfers[results.transfers["date"] <= DAYS[6]], "receiver")
    )


def test_segregated_collateral_never_moves_on(seed):
    network = random_network(seed)
    for _, _, terms in network["agreements"].values():
        terms["segregated"] = True
    network["events"] = network["events"][:1]
    results = story(**network)
    positions = results.positions.query("asset != 'USD'")
    if len(results.defaults):  # at a close-out, collateral changes owner
        positions = positions[positions["date"] < results.defaults["date"].min()]
    posted = positions.groupby(["date", "poster", "asset"])["quantity"].sum()
    assert len(posted) > 0
    for (_, poster, asset), quantity in posted.items():
        assert quantity <= network["holdings"][poster][asset] + 1e-3
    assert results.system["reused"].max() == 0


def test_swapping_a_and_b_mirrors_every_result(seed):
    network = random_network(seed)
    other = {"a": "b", "b": "a"}
    for name, (a, b, terms) in network["agreements"].items():
        flipped = {
            key[:-1] + other[key[-1]] if key[-2] == "_" else key: value
            for key, value in terms.items()
        }
        flipped["posts"] = other.get(terms["posts"], terms["posts"])
        network["agreements"][name] = (b, a, flipped)
        network["values"][name] *= -1
    for trade in network["trades"]:
        trade["side"] = {"pay": "receive", "receive": "pay"}[trade["side"]]
    mirror, results = story(**network), results_of(seed)

    expected = results.balances.rename(
        columns={"initial_margin_a": "initial_margin_b", "initial_margin_b": "initial_margin_a"}
    )
    expected[["value", "collateral", "in_flight", "unpaid"]] *= -1
    assert_frame_equal(mirror.balances, expected, check_like=True, atol=1e-3)
    for table in ("outcomes", "defaults", "liquidity", "system"):
        assert_frame_equal(mirror.table(table), results.table(table), atol=1e-3)


def test_the_order_of_rows_changes_nothing(seed):
    original = scenario(**random_network(seed))
    shuffled = {
        name: table.sample(frac=1, random_state=seed).reset_index(drop=True)
        for name, table in original.tables.items()
        if original.has(name)
    }
    results = marginflow.run(original.replace(**shuffled))
    for table in results.tables:
        assert_frame_equal(results.table(table), results_of(seed).table(table), check_exact=True)


def test_full_cash_collateral_loses_nothing_if_the_value_stands_still(seed):
    network = random_network(seed)
    default_day = network["events"][1][0]
    results = story(
        {
            name: (
                a,
                b,
                {"settlement_lag": 0, "close_out_days": 3, "segregated": terms["segregated"]},
            )
            for name, (a, b, terms) in network["agreements"].items()
        },
        {name: values[:default_day] for name, values in network["values"].items()},
        days=12,
        curves=network["curves"],
        events=network["events"][1:],
    )
    assert list(results.defaults["open_agreements"]) == [0]
    assert results.losses.empty

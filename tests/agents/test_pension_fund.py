"""The bundled fund, on the Bank of England's gilt curve of September 2022."""

import pytest

import marginflow


@pytest.fixture(scope="module")
def replayed(shared):
    (file,) = (shared / "data/gilt-curve").glob("*.xlsx")
    fund = marginflow.example("pension-fund")
    return fund.replace({"market.history": [str(file)]}, curves=None, shocks=None)


def sold(results):
    return results.table("actions", action="sale")["amount"].sum()


def test_sales_bring_more_calls_and_more_sales_but_not_with_no_price_impact(replayed):
    spiral = marginflow.run(replayed)
    no_impact = marginflow.run(
        replayed.replace(assets=replayed.tables["assets"].drop(columns="depth"))
    )
    assert sold(spiral) > 1.2 * sold(no_impact) > 0
    assert spiral.prices["price_impact"].max() > 0.05
    assert no_impact.prices["price_impact"].max() == 0

    # With no impact the fund needs just what the curve asks of it, as one with ample cash does.
    ample = marginflow.run(replayed, settings={"holdings.quantity": 5e9})
    calls = [each.system["margin_called"].to_numpy() for each in (no_impact, ample, spiral)]
    assert calls[0] == pytest.approx(calls[1])
    assert calls[2][:6].sum() > calls[0][:6].sum()


def test_with_a_larger_buffer_it_sells_nothing(replayed):
    holdings = replayed.tables["holdings"].copy()
    holdings.loc[
        (holdings["party"] == "Pension fund") & (holdings["asset"] == "GBP"), "quantity"
    ] = 6e8
    results = marginflow.run(replayed.replace(holdings=holdings))
    assert sold(results) == 0
    assert results.defaults.empty

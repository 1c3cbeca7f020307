"""A trade on the terms of a quote is worth nothing."""

import math
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.market.books import cash_flow, flat, market_of, quotes, refusal, swap

XIAO = {"start": "2005-09-15", "days": 0}
XIAO_CURVE = pd.read_csv(files("marginflow") / "examples/demo/curves.csv")
XIAO_CDS = {
    "Bank": (0.39213, [3.1, 3.33, 5.16, 6.64, 8.48, 10.12, 13.34, 17.27, 19.07, 20.23, 20.21]),
    "X": (0.35847, [4.89, 5.6, 8.66, 11.47, 14.7, 17.83, 22.89, 29.52, 32.83, 32.66, 33.6]),
    "Y": (0.33872, [8.08, 10.17, 15.4, 21.14, 27.68, 34.39, 42.83, 52.81, 58.14, 60.64, 64.61]),
}
CDS_MONTHS = [6, 12, 24, 36, 48, 60, 84, 120, 180, 240, 360]
OIS = quotes("ois", {"1W": 0.043, "6M": 0.042, "2Y": 0.04, "5Y": 0.039, "10Y": 0.041})


def values(*arguments, **tables):
    return market_of(*arguments, **tables).path(0, 0).values[0]


@pytest.mark.parametrize("calendar", ["weekends", "US"])
def test_xiaos_curve_reprices_its_swaps(calendar):
    par = XIAO_CURVE[XIAO_CURVE["quote"] == "par"].set_index("tenor")["rate"]
    assert par["20Y"] == "4.8771%"
    swaps = [swap(f"{2005 + int(t[:-1])}-09-15", r, start="2005-09-15") for t, r in par.items()]
    assert values(XIAO | {"calendar": calendar}, swaps, curves=XIAO_CURVE) == pytest.approx(
        0, abs=1e-3
    )


def test_xiaos_curve_reprices_its_deposit_and_futures():
    futures = XIAO_CURVE[XIAO_CURVE["quote"] == "future"]
    periods = [(pd.Timestamp("2005-09-15"), pd.Timestamp("2005-09-21"), 0.036067)]
    for start, price in zip(pd.to_datetime(futures["start"]), futures["price"], strict=True):
        periods.append((start, start + pd.DateOffset(months=3), 1 - price / 100))
    terms = {"fixed_day_count": "ACT/360"}
    forwards = [swap(end, rate, start=start, **terms) for start, end, rate in periods]
    assert values(XIAO, forwards, curves=XIAO_CURVE) == pytest.approx(0, abs=1e-3)


def test_xiaos_credit_curves_reprice_their_spreads():
    rows, trades = [], []
    for name, (recovery, spreads) in XIAO_CDS.items():
        for months, spread in zip(CDS_MONTHS, spreads, strict=True):
            rows += [
                {"name": name, "tenor": f"{months}M", "spread": spread / 1e4, "recovery": recovery}
            ]
            end = pd.Timestamp("2005-09-15") + pd.DateOffset(months=months)
            terms = {"type": "cds", "side": "buy", "underlying": name, "start": "2005-09-15"}
            trades += [swap(end, spread / 1e4, **terms)]
    assert values(XIAO, trades, curves=XIAO_CURVE, cds_quotes=rows) == pytest.approx(0, abs=1e-3)


def test_overnight_swaps_discount_and_par_swaps_project():
    trades = [swap("2030-01-06", 0.039, type="ois"), swap("2035-01-06", 0.041, type="ois")]
    trades += [swap("2025-07-06", 0.042, type="ois"), swap("2025-01-13", 0.043, type="ois")]
    trades += [swap("2030-01-06", 0.042), swap("2035-01-06", 0.045)]
    curves = OIS + quotes("par", {"5Y": 0.042, "10Y": 0.045})
    assert values({}, trades, curves=curves) == pytest.approx(0, abs=1e-3)


def test_basis_swaps_build_each_tenors_projection():
    curves = OIS + quotes("basis", {"5Y": 0.002, "10Y": 0.003})
    curves += quotes("basis", {"10Y": 0.001}, index="1M")
    curves += quotes("basis", {"10Y": 0.0015}, index="6M", versus="3M")
    legs = [
        {"float_frequency": "3M"},
        {"float_frequency": "3M", "overnight": True, "spread": 0.003},
        {"float_frequency": "1M"},
        {"float_frequency": "1M", "overnight": True, "spread": 0.001},
        {"float_frequency": "6M"},
        {"float_frequency": "3M", "spread": 0.0015},
    ]
    worth = values({}, [swap("2035-01-06", 0, **leg) for leg in legs], curves=curves)
    assert worth[::2] == pytest.approx(worth[1::2], abs=1e-3)


def test_cross_currency_quotes_give_the_collateral_spread():
    basis = {"2Y": -0.002, "10Y": -0.003}
    terms = {"type": "cross_currency_swap", "currency": "JPY", "overnight": True, "resets": True}
    trades = [
        swap(f"{2025 + int(t[:-1])}-01-06", None, spread=b, **terms) for t, b in basis.items()
    ]
    curves = OIS + flat(0.005, currency="JPY") + quotes("cross_currency", basis, currency="JPY")
    path = market_of({"market.fx.JPY.spot": 0.01}, trades, curves=curves).path(0, 0)
    assert path.values[0] == pytest.approx(0, abs=1e-5)
    # Fujii and Takahashi's (6.22): the spread is about the basis.
    assert path.collateral_spread[0] == pytest.approx([0, -0.002 * 365 / 360], rel=0.01)


def test_zero_rates_are_continuous_and_the_last_forward_goes_on():
    flows = [cash_flow("2026-01-06"), cash_flow("2028-01-06")]
    worth = values({}, flows, curves=quotes("zero", {"1Y": -0.01, "2Y": 0.02}))
    assert worth == pytest.approx(1e6 * np.array([math.exp(0.01), math.exp(-0.04 - 0.05)]))


def test_quantlibs_evaluation_date_is_left_as_it_was():
    before = ql.Settings.instance().evaluationDate
    market_of(XIAO, curves=XIAO_CURVE)
    assert ql.Settings.instance().evaluationDate == before


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"curves": quotes("par", {"1Y": 0.04, "30Y": 0.9, "5Y": 0.04})}, "row 3, rate: no curve"),
        ({"curves": quotes("zero", {"1Y": 0.04, "12M": 0.05})}, "also ends on 2026-01-06"),
        (
            {
                "cds_quotes": [
                    {"name": "B", "tenor": "1Y", "spread": 0.2},
                    {"name": "B", "tenor": "5Y", "spread": 0.001},
                ]
            },
            "row 3, spread: no curve",
        ),
        (
            {
                "curves": OIS
                + quotes("basis", {"5Y": 0}, versus="6M")
                + quotes("basis", {"5Y": 0}, index="6M", versus="3M")
            },
            "in a circle",
        ),
    ],
)
def test_a_curve_that_cannot_be_built_names_its_row(tables, message):
    assert message in refusal(**tables)

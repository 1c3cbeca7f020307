import numpy as np
import pandas as pd
import pytest
from pytest import approx

from marginflow.policies.initial_margin import schedule_margin


def test_it_equals_ore(shared):
    crif = pd.read_csv(shared / "data/ore-inputs/crif_schedule.csv")
    trades = crif.pivot(index=["TradeID", "end_date"], columns="RiskType", values="AmountUSD")
    ends = pd.to_datetime(trades.index.get_level_values("end_date"), dayfirst=True)
    years = (ends - pd.Timestamp("2020-12-28")).days / 365
    post, collect = schedule_margin("interest_rate", years, trades["Notional"], trades["PV"])
    assert (round(collect, 2), round(post, 2)) == (457.79, 395.86)


def test_every_share_is_the_regulations(shared):
    for row in pd.read_csv(shared / "data/regulatory/im_schedule.csv").itertuples():
        first = np.nan_to_num(row.duration_from_years) or 0.01
        last = np.nan_to_num(row.duration_to_years, nan=50) - 0.01
        for years in (first, last):
            margin = schedule_margin(row.asset_class, years, 100, 0)
            assert margin == approx((row.gross_im_pct_of_notional,) * 2)


def test_netting_takes_off_at_most_sixty_percent():
    # Gross 6 + 15. You are owed 10 gross and 6 net; they are owed 4 gross and nothing net.
    margin = schedule_margin(["fx", "equity"], 1, [100, -100], [10, -4])
    assert margin == approx((0.4 * 21, (0.4 + 0.6 * 0.6) * 21))


def test_a_side_that_is_owed_nothing_collects_the_gross_amount():
    assert schedule_margin("fx", [1, 1], 100, [-3, -4]) == approx((12, 12))


def test_a_matured_trade_is_free():
    assert schedule_margin("fx", 0, 100, 0) == (0, 0)


def test_bad_trades_are_refused():
    with pytest.raises(ValueError, match='Did you mean "equity"'):
        schedule_margin("equities", 1, 100, 0)
    with pytest.raises(ValueError, match="needs its years"):
        schedule_margin("fx", 1, 100, np.nan)

"""An illustrative financial system under stress, with every mechanism switched on."""

from typing import Any

import numpy as np
import pandas as pd

import marginflow
from marginflow.streams import stream

CCPS = ("CCP 1", "CCP 2")
DATES = pd.bdate_range("2025-01-06", periods=21)
SETTINGS = {
    "market.fx.EUR": {"spot": 1.1, "volatility": 0.1},
    "credit": {"model": "ratings", "stress": {"down": 10}},
    "liquidity": {
        "payments": "fixed_point",
        "alpha": 0.98,
        "beta": 0.98,
        "level_2_caps": True,
        "price_half_life": 10,
        "haircut_sensitivity": 0.5,
        "recalls": True,
    },
    "contagion": {"solvency": "mark_to_market", "replace_trades": True},
    "initial_margin.filtered.buffer": 0.25,
    "netting": {
        "compression": True,
        "mandate": {"rates": ["dealer"], "credit": ["dealer", "client"]},
    },
}
CCP_RULES = {
    "skin_in_the_game": 5e7,
    "assessment_cap": 1,
    "gains_haircut": True,
    "fund_every": 5,
    "replenish_days": 3,
    "auction": True,
    "auction_cost": 0.25,
    "intraday_trigger": 0.5,
    "margin_model": "filtered",
    "settlement_lag": 1,
}


def stressed_system(
    dealers: int = 100, clients: int = 878, ssas: int = 20, trades: int = 100_000
) -> marginflow.Scenario:
    """Rates rise by 150 bp in a week, two dealers and an SSA are downgraded, and a dealer fails."""
    calm = marginflow.generate(
        dealers=dealers, clients=clients, ssas=ssas, swaps=trades * 4 // 5, days=len(DATES) - 1
    )
    tables, random = calm.tables, stream(0, 0, "system benchmark")
    names = {kind: group.party.to_numpy() for kind, group in tables["parties"].groupby("kind")}
    wealth = tables["holdings"].groupby("party").quantity.sum()
    bond = tables["assets"].dropna(subset="maturity").asset.iloc[2]
    # The generator leaves nothing over for initial margin, forwards or CDS.
    cash = pd.DataFrame({"party": wealth.index, "asset": "USD", "quantity": 0.3 * wealth.values})
    holdings = pd.concat([tables["holdings"], cash]).groupby(["party", "asset"], as_index=False)
    return calm.replace(
        SETTINGS,
        parties=_with_means(tables["parties"], wealth, random),
        agreements=_with_frictions(tables["agreements"], random),
        triggers=tables["triggers"].assign(terminate=random.random(len(tables["triggers"])) < 0.1),
        assets=tables["assets"].assign(
            depth=wealth.sum() / 1000, repo_haircut=0.02 + tables["assets"].lcr_haircut / 4
        ),
        holdings=holdings.quantity.sum(),
        trades=pd.concat([tables["trades"], *_forwards_and_cds(calm, names["ssa"], random)]),
        ccps=[{"ccp": name, **CCP_RULES} for name in CCPS],
        repos=[_repo(name, random.choice(names["dealer"]), bond) for name in names["client"][::4]],
        cds_markets=[{"party": name, "depth": 2e7} for name in names["ssa"][-2:]],
        shocks=[
            {"date": DATES[1], "shock": "rates", "size": 0.015, "days": 5},
            {"date": DATES[3], "shock": "price", "name": bond, "size": -0.03},
        ],
        events=[
            {"date": DATES[3], "event": "default", "party": names["dealer"][3]},
            *(
                {"date": DATES[4], "event": "rating", "party": name, "rating": "BBB"}
                for name in (*names["dealer"][:2], names["ssa"][1])
            ),
        ],
    )


def _with_means(
    parties: pd.DataFrame, wealth: "pd.Series[float]", random: np.random.Generator
) -> pd.DataFrame:
    size, is_client = parties.party.map(wealth).fillna(0), parties.kind == "client"
    dealers = parties.party[parties.kind == "dealer"].to_numpy()
    member = random.integers(len(dealers), size=len(parties))
    parties = parties.assign(
        capital=(1e7 + size).where(parties.kind != "ssa"),
        credit_line=0.02 * size,
        repo_line=0.05 * size,
        sells_assets=True,
        lender=pd.Series(dealers[member]).where(is_client),
        clearing_member=pd.Series(dealers[member]).where(is_client),
        backup_member=pd.Series(dealers[member - 1]).where(is_client & (parties.index % 4 == 0)),
        cva_limit=np.where(parties.kind == "dealer", 0.0, np.nan),
    )
    return pd.concat([parties, pd.DataFrame({"party": CCPS, "kind": "ccp"})])


def _with_frictions(agreements: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Disputes everywhere, and initial margin on a fifth of the netting sets."""
    models = np.array([None, "schedule", "parametric", "historical"])
    return agreements.assign(
        valuation_gap=0.02,
        dispute_tolerance=250_000,
        pays_after_default=2,
        margin_model=random.choice(models, len(agreements), p=[0.8, 0.02, 0.09, 0.09]),
    )


def _forwards_and_cds(
    calm: marginflow.Scenario, names: Any, random: np.random.Generator
) -> list[pd.DataFrame]:
    """One of each for every eight swaps. The forwards stay bilateral, and most CDS are cleared."""
    count, agreements = len(calm.tables["trades"]) // 8, calm.tables["agreements"]
    protected = agreements.agreement[~agreements.party_b.isin(names)]
    underlyings = random.choice(names, count)

    def draw(kind: str, among: "pd.Series[str]", longest: int, **terms: Any) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "trade": [f"{kind} {number}" for number in range(count)],
                "type": kind,
                "agreement": np.resize(among, count),
                "maturity": DATES[0] + pd.to_timedelta(random.integers(5, longest, count), "D"),
                "side": random.choice(["buy", "sell"], count),
                "notional": 5e6,
                **terms,
            }
        )

    return [
        draw("fx_forward", agreements.agreement, 730, currency="EUR", other_notional=5.5e6),
        draw("cds", protected, 1825, start=DATES[0], rate=0.001, underlying=underlyings),
    ]


def _repo(borrower: str, lender: str, bond: str) -> dict[str, Any]:
    terms = {"cash": 9.5e6, "rate": 0.03, "maturity": "2025-04-07", "asset": bond, "quantity": 1e7}
    return {"repo": f"{borrower} repo", "borrower": borrower, "lender": lender, **terms}

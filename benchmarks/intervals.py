"""How often compare's intervals hold a known answer, and what a tilt gains.

python benchmarks/intervals.py
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import marginflow
from marginflow.experiments.studies.estimates import paired
from marginflow.experiments.studies.samples import Draws

OWED, LOST = 1e6, 0.6
TWO_WAY = [{"name": "two-way", "settings": {"agreements.posts": "both"}}]


def debt(
    debtor: dict[str, Any], settings: dict[str, Any], lag: int = 0, **tables: Any
) -> marginflow.Scenario:
    """A debtor owes a million euros, at par with the dollar, and posts nothing."""
    flow = {"type": "cash_flow", "currency": "EUR", "notional": OWED, "maturity": "2030-01-07"}
    terms = {"posts": "a", "close_out_days": lag}
    return marginflow.Scenario.from_tables(
        {"start": "2024-01-08", "days": 3, "detail_paths": 0, "market.fx.EUR.spot": 1} | settings,
        parties=[
            {"party": "Bank", "kind": "dealer", "hazard_rate": 0},
            {"party": "Debtor", "kind": "client", **debtor},
        ],
        agreements=[{"agreement": "CSA", "party_a": "Bank", "party_b": "Debtor", **terms}],
        trades=[{"trade": "Debt", "agreement": "CSA", "side": "receive", **flow}],
        **tables,
    )


def coverage(name: str, scenario: marginflow.Scenario, truth: float, size: int, count: int) -> None:
    """Paths are independent, so one long comparison is cut into many short ones."""
    settings = {"variants": TWO_WAY}
    outcomes = marginflow.compare(
        scenario, paths=size * count, settings=settings, workers=1
    ).outcomes
    bank, held = outcomes[outcomes["party"] == "Bank"], 0
    for _, batch in bank.groupby(bank["path"] // size):
        old, new = (
            Draws(pd.DataFrame(rows["credit_loss"].to_numpy()), rows["weight"].to_numpy())
            for _, rows in batch.groupby("variant")
        )
        interval = paired(old, new, random=True).iloc[0]
        held += interval["low"] <= truth <= interval["high"]
    print(f"{name}: {held} of {count} intervals of {size} paths hold {truth:,.2f}")


def estimate(scenario: marginflow.Scenario, paths: int, tilt: float = 1) -> float:
    """Print the bank's mean loss, and return the variance of one path."""
    results = marginflow.run(
        scenario, paths=paths, settings={"sampling.tilt.Debtor": tilt}, workers=1
    )
    row = results.table("summary", party="Bank", metric="credit_loss").iloc[0]
    mean, error = row["mean"], row["standard_error"]
    print(f"  tilt {tilt:,g}, {paths:,} paths: {mean:,.2f} ± {1.96 * error:,.2f}")
    return float(paths * error**2)


def main() -> None:
    # Under two-way terms only the euro's rise since day 0 is lost: Black's call, at the money.
    default = [{"date": "2024-01-09", "event": "default", "party": "Debtor"}]
    moving = debt({}, {"market.fx.EUR.volatility": 1}, lag=2, events=default)
    call = 2 * norm.cdf(np.sqrt(3 / 365) / 2) - 1
    coverage("Market risk", moving, LOST * OWED * (call - 1), size=25, count=200)

    rare = debt({"hazard_rate": 0.0005}, {"credit.model": "hazard"})
    chance = -math.expm1(-0.0005 * 3 / 365)
    tilted = rare.replace({"sampling.tilt.Debtor": 170_000})
    coverage("A tilted default", tilted, -LOST * OWED * chance, size=50, count=100)

    print(f"A hazard rate of 5 bp, for which the loss is {LOST * OWED * chance:.2f}")
    variance = estimate(rare, 400, 170_000)
    print(f"  variance reduced {(LOST * OWED) ** 2 * chance * (1 - chance) / variance:,.0f} times")

    print("Rated B, with the intensity of defaults at 30 times its mean")
    rated = debt({"rating": "B"}, {"credit.model": "ratings", "credit.stress.default": 30})
    plain, weighted = estimate(rated, 2500), estimate(rated, 400, 60)
    print(f"  variance reduced {plain / weighted:,.0f} times")


if __name__ == "__main__":
    main()

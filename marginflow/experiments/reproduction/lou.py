"""Lou (2017): the call of figure 1, and the allocations of tables 5 and 6."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from marginflow.experiments.pricing.allocate import allocate
from marginflow.experiments.pricing.xva import xva
from marginflow.experiments.reproduction.figures import START, Figure, amount, scenario, years_on
from marginflow.scenario import Scenario

_SETS = ("AA", "A", "BBB", "BB")
_RISK_FREE = (-118.007, -90.641, -60.98, -29.915)
_UPDATED = (-109.57, -85.49, -58.10, -28.64)
_ASSETS = {
    # CSA haircut (table 3), unit LVAs (table 4), first allocation (table 5), update (table 6)
    "UST_10y": (0.02, (0.0441, 0.0439, 0.0424, 0.0414), (0, 0, 0, 0), (0, 0, 0, 0)),
    "UST_30y": (0.04, (0.0587, 0.0584, 0.0564, 0.0551), (1.15, 68.85, 0, 0), (0, 70, 0, 0)),
    "S&P_500": (0.15, (0.0665, 0.0660, 0.0638, 0.0623), (70, 0, 0, 0), (61.37, 8.63, 0, 0)),
    "CMBS_AAA5y": (
        0.12,
        (0.0492, 0.0489, 0.0472, 0.0460),
        (0, 27.9, 42.1, 0),
        (0, 12.45, 57.55, 0),
    ),
    "CMBS_AA5y10": (0.18, (0.0653, 0.0648, 0.0625, 0.0609), (70, 0, 0, 0), (70, 0, 0, 0)),
    "Corp_A5y10": (
        0.09,
        (0.0425, 0.0423, 0.0409, 0.0400),
        (0, 0, 26.3, 32.87),
        (0, 0, 8.18, 31.47),
    ),
}
_HELD = 70
"""Of each asset. The text says 75, but the tables use 70."""
_FIGURE_1 = {0.0: (0.5954, -0.2502), 0.5: (0.3989, -0.2254), 1.0: (0.2004, -0.2004)}
"""By the share collateralised: the XVA of the long call and of the short one, in closed form."""


def pool(values: Sequence[float] = _RISK_FREE) -> Scenario:
    """Party C's four netting sets and six assets."""
    return scenario(
        {"allocation.objective": "lva"},
        parties=[{"party": name, "kind": "dealer"} for name in ("C", *_SETS)],
        agreements=[
            {"agreement": name, "party_a": "C", "party_b": name, "schedule": "all"}
            for name in _SETS
        ],
        values=[
            {"date": START, "agreement": name, "value": value}
            for name, value in zip(_SETS, values, strict=True)
        ],
        assets=[{"asset": asset} for asset in _ASSETS],
        holdings=[{"party": "C", "asset": asset, "quantity": _HELD} for asset in _ASSETS],
        eligibility=[
            {"schedule": "all", "asset": asset, "haircut": row[0]} for asset, row in _ASSETS.items()
        ],
        unit_lva=[
            {"agreement": name, "asset": asset, "unit_lva": unit}
            for asset, row in _ASSETS.items()
            for name, unit in zip(_SETS, row[1], strict=True)
        ],
    )


def calls(collateralised: float) -> Scenario:
    """Figure 1: B is long a call in one netting set, and short one in another."""
    call = {"type": "option", "underlying": "Stock", "right": "call", "strike": 100, "notional": 1}
    return scenario(
        {
            "market.equities.Stock.volatility": 0.5,
            "xva.coverage": {"B": collateralised, "C": collateralised},
            "xva.frameworks": ["lou"],
        },
        parties=[
            {"party": name, "kind": "dealer", "funding_spread": spread}
            for name, spread in (("B", 0.0125), ("C", 0.03))
        ],
        agreements=[
            {"agreement": side, "party_a": "B", "party_b": "C"} for side in ("buy", "sell")
        ],
        trades=[
            {"trade": side, "agreement": side, "side": side, "maturity": years_on(1)} | call
            for side in ("buy", "sell")
        ],
        assets=[{"asset": "Stock", "price": 100}, {"asset": "USD", "repo_spread": 0.01}],
        curves=[{"tenor": "1Y", "rate": 0.01}],
    )


def figures() -> Iterator[Figure]:
    first, updated = (allocate(pool(values), party="C") for values in (_RISK_FREE, _UPDATED))
    total = sum(float(np.dot(row[1], row[2])) for row in _ASSETS.values())
    yield Figure("Table 5, total LVA", round(total, 3), first.savings["amount"].item(), 0.002)
    cells: pd.Series[float] = updated.postings.set_index(["asset", "agreement"])["quantity"]
    for asset, row in _ASSETS.items():
        for name, quantity in zip(_SETS, row[3], strict=True):
            label = f"Table 6, {asset} to the {name} set"
            yield Figure(label, quantity, cells.get((asset, name), 0.0), 0.03)
    for table, results, expected in ((5, first, 19.056), (6, updated, 18.229)):
        computed = results.savings["amount"].item()
        yield Figure(f"Table {table}, objective", expected, computed, 5e-4, True)

    for share, adjustments in _FIGURE_1.items():
        results = xva(calls(share))
        for side, name, expected in zip(
            ("buy", "sell"), ("long", "short"), adjustments, strict=True
        ):
            free, value = (
                amount(results, "nonlinear", side, measure, framework="lou")
                for measure in ("risk_free_value", "value")
            )
            if (share, side) == (0, "buy"):
                yield Figure("Figure 1, risk-free value", 20.1444, free, 5e-5, True)
            label = f"Figure 1, XVA of the {name} call, {share:.0%} collateralised"
            yield Figure(label, expected, free - value, 1e-4, True)

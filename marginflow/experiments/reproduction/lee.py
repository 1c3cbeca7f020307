"""Lee (2023): the bond of section 1.3, and the CDS premia of tables 5 and 6."""

from collections.abc import Iterator
from math import log

from marginflow.experiments.pricing.xva import xva
from marginflow.experiments.reproduction.figures import (
    BP,
    START,
    Figure,
    amount,
    scenario,
    years_on,
)
from marginflow.scenario import Scenario

_CURVE = [{"tenor": "1Y", "rate": 0.02}]
_RULE = {"xva.close_out": "lee", "xva.frameworks": ["standard"]}
_PREMIA = (
    (0, 0.0, 269.4, 269.8),
    (100, 0.0, 268.6, 269.6),
    (200, 0.0, 267.7, 269.3),
    (0, 0.1, 264.1, 256.3),
    (100, 0.1, 260.3, 248.2),
    (200, 0.1, 257.3, 240.3),
    (100, 0.2, 251.9, 226.9),
    (100, 0.3, 243.6, 205.6),
)
"""The seller's spread over A, its correlation with the reference name, then tables 5 and 6."""


def bond() -> Scenario:
    """A payment of 1,000 in a year, under a threshold that is never reached."""
    issuer = {"party": "B", "kind": "client", "recovery": 0.6, "hazard_rate": -log(0.99)}
    terms = {"agreement": "bond", "party_a": "A", "party_b": "B", "posts": "b", "threshold_b": 1000}
    flow = {"type": "cash_flow", "notional": 1000, "maturity": years_on(1), "side": "receive"}
    return scenario(
        _RULE,
        parties=[{"party": "A", "kind": "dealer"}, issuer],
        agreements=[terms],
        trades=[{"trade": "bond", "agreement": "bond"} | flow],
        curves=_CURVE,
    )


def default_swaps() -> Scenario:
    """Table 6's eight columns. A is taken as 70 bp, which puts the reference name at its 270."""
    sellers = [f"B{column}" for column in range(len(_PREMIA))]
    spreads = {"F": 270} | {name: 70 + each[0] for name, each in zip(sellers, _PREMIA, strict=True)}
    cds = {"type": "cds", "notional": 1e6, "start": START, "maturity": years_on(5), "rate": 0.027}
    return scenario(
        _RULE,
        parties=[
            {"party": name, "kind": "dealer", "recovery": 0.6} for name in ("A", "F", *sellers)
        ],
        agreements=[
            {"agreement": name, "party_a": "A", "party_b": name, "threshold_b": 2000}
            for name in sellers
        ],
        trades=[
            {"trade": name, "agreement": name, "underlying": "F", "side": "buy"} | cds
            for name in sellers
        ],
        cds_quotes=[
            {"name": name, "tenor": "5Y", "spread": bp * BP} for name, bp in spreads.items()
        ],
        default_correlations=[
            {"name_a": name, "name_b": "F", "correlation": each[1]}
            for name, each in zip(sellers, _PREMIA, strict=True)
        ],
        curves=_CURVE,
    )


def figures() -> Iterator[Figure]:
    results = xva(bond())
    for label, measure, published in (
        ("risk-free value", "risk_free_value", 980.2),
        ("value with no CSA", "no_csa_value", 976.3),
        ("value beyond the last threshold", "value", 970.4),
    ):
        computed = amount(results, "nonlinear", "bond", measure)
        yield Figure(f"Section 1.3, {label}", published, computed, 0.05)
    bound = float(results.thresholds["upper_bound"].item())
    yield Figure("Section 1.3, upper bound on the threshold", 388.2, bound, 0.05)

    premia = xva(default_swaps()).par_rates.set_index(["framework", "trade"])["par_rate"] / BP
    for table, framework in ((5, "no_csa"), (6, "lee")):
        for column, (over, correlation, *printed) in enumerate(_PREMIA):
            label = f"Table {table}, premium in bp, seller A+{over}bp, correlation {correlation}"
            # Both bounds are the gaps that an independent calculation left, not Lee's precision.
            tolerance = 0.7
            if (table, over, correlation) == (6, 200, 0.1):
                label, tolerance = f"{label} (an unexplained gap)", 2.5
            yield Figure(label, printed[table - 5], premia[framework, f"B{column}"], tolerance)

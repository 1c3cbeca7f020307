"""Fujii and Takahashi's (2011) market: yen and dollars in early 2010, from appendix E."""

from typing import Any

import numpy as np

from marginflow.arrays import Floats
from marginflow.experiments.reproduction.figures import scenario
from marginflow.market.dates import tenor_years
from marginflow.market.diffusion import Diffusion
from marginflow.market.dynamics import Gaussian
from marginflow.scenario import Scenario

REVERSION = 0.015
"""The paper's, for both overnight rates. It prints none for y, so this stands for that too."""
# fmt: off
_OVERNIGHT = {
    "JPY": {
        "1D": 0.0950, "1M": 0.0943, "3M": 0.0943, "6M": 0.0960, "1Y": 0.0970, "18M": 0.1060,
        "2Y": 0.1313, "3Y": 0.1866, "4Y": 0.2805, "5Y": 0.3883, "6Y": 0.5167, "7Y": 0.6584,
        "8Y": 0.8000, "9Y": 0.9418, "10Y": 1.0772, "12Y": 1.3163, "15Y": 1.5727, "20Y": 1.8339,
        "25Y": 1.9249, "30Y": 1.9627,
    },
    "USD": {
        "3M": 0.2547, "1Y": 0.3886, "2Y": 0.8272, "3Y": 1.3508, "4Y": 1.8071, "5Y": 2.1577,
        "7Y": 2.6198, "10Y": 3.0111, "12Y": 3.1560, "15Y": 3.2666, "20Y": 3.2658, "25Y": 3.2452,
        "30Y": 3.2224,
    },
}
_SPREAD = {
    "1Y": -0.197, "2Y": -0.232, "3Y": -0.262, "4Y": -0.287, "5Y": -0.301, "6Y": -0.309,
    "7Y": -0.312, "8Y": -0.308, "9Y": -0.307, "10Y": -0.300, "12Y": -0.288, "15Y": -0.270,
    "20Y": -0.242, "25Y": -0.211, "30Y": -0.188,
}
"""Zero rates in %, as are those above. This is y: the yen's collateral cost less the dollar's."""
# fmt: on


def market(
    home: str,
    trades: list[dict[str, Any]],
    spread_volatility: float,
    rate_volatility: float = 0.01,
    fx_volatility: float = 0.12,
) -> Scenario:
    """Each trade is a netting set, in which party 1 may post either currency and party 2 only the
    scenario's."""
    foreign = "JPY" if home == "USD" else "USD"
    spread: Floats = np.array(list(_SPREAD.values())) / 100
    if home == "JPY":  # the curve of -y follows from that of y only with its convexity
        years = np.array([tenor_years(tenor) for tenor in _SPREAD])
        alone = Diffusion({"collateral.y": Gaussian(spread_volatility, REVERSION)})
        spread = -spread - alone.variance({"collateral.y": 1.0}, years) / years
    curves: list[dict[str, Any]] = [
        {"currency": currency, "tenor": tenor, "rate": rate / 100, "quote": "zero"}
        for currency, rates in _OVERNIGHT.items()
        for tenor, rate in rates.items()
    ]
    curves += [
        {"currency": foreign, "tenor": tenor, "rate": rate, "quote": "collateral"}
        for tenor, rate in zip(_SPREAD, spread, strict=True)
    ]
    rates = {"mean_reversion": REVERSION, "volatility": rate_volatility}
    yen_a_dollar = 1 if home == "JPY" else -1
    correlations = [
        ("rates.JPY", "rates.USD", 0.24),
        ("rates.JPY", f"fx.{foreign}", -0.05 * yen_a_dollar),
        ("rates.USD", f"fx.{foreign}", 0.15 * yen_a_dollar),
    ]
    return scenario(
        {
            "currency": home,
            "paths": 1000,
            "market.rates": {"JPY": rates, "USD": rates},
            f"market.collateral.{foreign}": rates | {"volatility": spread_volatility},
            f"market.fx.{foreign}": {"spot": 1.0, "volatility": fx_volatility},
            "xva": {"grid": "3M", "horizon": "life", "frameworks": ["fujii"], "method": "none"},
            "xva.currencies": {"Party 2": [home]},
        },
        parties=[{"party": f"Party {number}", "kind": "dealer"} for number in (1, 2)],
        agreements=[
            {
                "agreement": row["trade"],
                "party_a": "Party 1",
                "party_b": "Party 2",
                "schedule": "two",
            }
            for row in trades
        ],
        eligibility=[{"schedule": "two", "asset": currency} for currency in _OVERNIGHT],
        trades=[row | {"agreement": row["trade"]} for row in trades],
        curves=curves,
        correlations=[
            {"factor_a": first, "factor_b": second, "correlation": correlation}
            for first, second, correlation in correlations
        ],
    )

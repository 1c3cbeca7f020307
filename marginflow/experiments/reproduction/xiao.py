"""Xiao: the curve of table 3 and the swap premia of table 6, from quotes of 15 September 2005."""

import datetime
from collections.abc import Iterator
from typing import Any

from marginflow.experiments.pricing.xva import xva
from marginflow.experiments.reproduction.figures import BP, Figure, scenario, statement
from marginflow.scenario import Scenario

_TODAY = datetime.date(2005, 9, 15)
_FUTURES = {
    "2005-09-21": 96.105,
    "2005-12-21": 95.91,
    "2006-03-15": 95.81,
    "2006-06-21": 95.75,
    "2006-09-20": 95.715,
    "2006-12-20": 95.68,
}
# fmt: off
_SWAP_RATES = {
    2: 4.2778, 3: 4.3327, 4: 4.3770, 5: 4.4213, 6: 4.4679, 7: 4.5120, 8: 4.5561, 9: 4.5952,
    10: 4.6368, 12: 4.7089, 15: 4.7957, 20: 4.8771, 25: 4.9135,
}
_CDS_TENORS = ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_CDS_BP = {
    "Bank": (3.1, 3.33, 5.16, 6.64, 8.48, 10.12, 13.34, 17.27, 19.07, 20.23, 20.21),
    "X": (4.89, 5.6, 8.66, 11.47, 14.7, 17.83, 22.89, 29.52, 32.83, 32.66, 33.6),
    "Y": (8.08, 10.17, 15.4, 21.14, 27.68, 34.39, 42.83, 52.81, 58.14, 60.64, 64.61),
}
# fmt: on
_RECOVERIES = {"Bank": 0.39213, "X": 0.35847, "Y": 0.33872}


def market(settings: dict[str, Any], swaps: dict[str, tuple[str, int, float]]) -> Scenario:
    """Tables 3 to 5, with swaps on which the bank receives: counterparty, years and rate."""
    curve: list[dict[str, Any]] = [{"quote": "deposit", "tenor": "6D", "rate": 0.036067}]
    curve += [
        {"quote": "future", "tenor": "3M", "start": start, "price": price}
        for start, price in _FUTURES.items()
    ]
    curve += [
        {"quote": "par", "tenor": f"{n}Y", "rate": rate / 100} for n, rate in _SWAP_RATES.items()
    ]
    swap = {"type": "swap", "notional": 25e6, "start": _TODAY, "side": "receive"}
    return scenario(
        {"start": _TODAY, "calendar": "weekends", "xva.frameworks": ["standard"]} | settings,
        parties=[
            {"party": name, "kind": "dealer", "recovery": share}
            for name, share in _RECOVERIES.items()
        ],
        agreements=[
            {"agreement": name, "party_a": "Bank", "party_b": party, "mta_a": 5e5, "mta_b": 5e5}
            for name, (party, _, _) in swaps.items()
        ],
        trades=[
            {
                "trade": name,
                "agreement": name,
                "maturity": _TODAY.replace(2005 + years),
                "rate": rate,
            }
            | swap
            for name, (_, years, rate) in swaps.items()
        ],
        curves=curve,
        cds_quotes=[
            {"name": name, "tenor": tenor, "spread": spread * BP}
            for name, spreads in _CDS_BP.items()
            for tenor, spread in zip(_CDS_TENORS, spreads, strict=True)
        ],
    )


def swap_pair() -> Scenario:
    """Table 2. The paper prints no volatilities, so these are round figures, not fitted ones."""
    model = {"market.rates.USD": {"mean_reversion": 0.03, "volatility": 0.01}}
    return market(model, {"X": ("X", 20, 0.049042), "Y": ("Y", 20, 0.049053)})


def figures() -> Iterator[Figure]:
    swaps = {f"{years}Y": ("X", years, 0.05) for years in _SWAP_RATES}
    rates = xva(market({}, swaps)).table("par_rates", framework="xiao").set_index("trade")
    for years, rate in _SWAP_RATES.items():
        computed = 100 * rates["risk_free_rate"][f"{years}Y"]
        yield Figure(f"Table 3, {years}-year swap rate in %", rate, computed, 5e-5)

    premia = xva(swap_pair()).par_rates.set_index(["framework", "trade"])["premium"] / BP
    for name, published, with_csa, without in (("X", 0.09, 0.04, 0.38), ("Y", 0.19, 0.27, 1.86)):
        # Only the order of size can be expected, with the volatilities unknown.
        computed, label = premia["xiao", name], f"premium of {name} in bp"
        yield Figure(f"Table 6, {label}, in order of size", published, computed, published)
        yield Figure(f"Hull-White {label}", with_csa, computed, max(0.05 * with_csa, 0.005), True)
        yield Figure(
            f"Hull-White {label}, no CSA", without, premia["no_csa", name], 0.05 * without, True
        )
    yield statement("Table 6, Y pays more than X", premia["xiao", "Y"] > premia["xiao", "X"] > 0)

"""The regulatory schedule: 12 CFR Part 45, Appendix A."""

import numpy as np
from numpy.typing import ArrayLike

from marginflow.arrays import Floats, Ints
from marginflow.faults import did_you_mean
from marginflow.policies.initial_margin.interfaces import Positions

SHARES = {
    "interest_rate": (0.01, 0.02, 0.04),
    "cross_currency_swap": (0.01, 0.02, 0.04),
    "credit": (0.02, 0.05, 0.10),
    "fx": (0.06, 0.06, 0.06),
    "equity": (0.15, 0.15, 0.15),
    "commodity": (0.15, 0.15, 0.15),
    "other": (0.15, 0.15, 0.15),
}
"""Of notional, by asset class: with under 2 years left, under 5, and more."""
_TABLE = np.array(list(SHARES.values()))
_BANDS = (2.0, 5.0)
_UNNETTED = 0.4


def schedule_margin(
    asset_classes: ArrayLike, years: ArrayLike, notionals: ArrayLike, values: ArrayLike
) -> tuple[float, float]:
    """What to post and what to collect on one netting set, from a list of its trades.

    `years` is the time to maturity. `values` are to you, in the currency of the `notionals`.
    """
    classes, left, notional, value = np.broadcast_arrays(
        class_numbers(asset_classes), *(np.asarray(x, float) for x in (years, notionals, values))
    )
    if not np.isfinite([left, notional, value]).all():
        raise ValueError("Every trade needs its years to maturity, its notional and its value.")
    gross = np.sum(notional_shares(classes, left) * np.abs(notional))
    owed = np.array([np.maximum(value, 0).sum(), np.maximum(-value, 0).sum()])
    post, collect = netted(np.asarray(gross), owed)
    return float(post), float(collect)


def class_numbers(asset_classes: ArrayLike) -> Ints:
    """The places of asset classes in `SHARES`."""
    names, numbers = np.atleast_1d(asset_classes).tolist(), {n: i for i, n in enumerate(SHARES)}
    if unknown := sorted(map(str, set(names) - set(SHARES))):
        hint = did_you_mean(unknown[0], SHARES) or f" Choose from {', '.join(SHARES)}."
        raise ValueError(f'The schedule has no asset class "{unknown[0]}".{hint}')
    return np.array([numbers[name] for name in names], dtype=np.int64)


def notional_shares(classes: Ints, years: Floats) -> Floats:
    """Each trade's gross margin as a share of its notional: nothing once it has matured."""
    return np.where(years > 0, _TABLE[classes, np.searchsorted(_BANDS, years, "right")], 0.0)


def netted(gross: Floats, gross_values: Floats) -> Floats:
    """[..., 2]: what A and B post. Each pays by the other's net-to-gross ratio."""
    collector = gross_values[..., ::-1]
    net = np.maximum(collector - gross_values, 0)
    ratio = np.divide(net, collector, out=np.ones_like(net), where=collector > 0)
    return gross[..., np.newaxis] * (_UNNETTED + (1 - _UNNETTED) * ratio)


def schedule(positions: Positions) -> Floats:
    """The schedule as a policy."""
    return netted(positions.gross_schedule, positions.gross_values)

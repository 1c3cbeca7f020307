"""How far figures from a finite number of paths can be trusted. All intervals are at 95%."""

import numpy as np
from scipy import special

from marginflow.arrays import Flags, Floats
from marginflow.report import formats
from marginflow.report.charts import PATHS_FOR_A_TAIL
from marginflow.sim import weights as weighted

ENOUGH_EVENTS = 20
"""With fewer paths than this on which something happened, its mean gets no interval."""
_TAIL = 0.025


def half_width(standard_error: float, paths: int) -> float:
    """Of Student's interval for a mean."""
    return float(special.stdtrit(paths - 1, 1 - _TAIL) * standard_error)


def share_interval(hits: float, paths: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for a probability."""
    low = special.betaincinv(hits, paths - hits + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, paths - hits, 1 - _TAIL) if hits < paths else 1.0
    return float(low), float(high)


def chance(happened: Flags, weights: Floats) -> tuple[float, float, float]:
    """A probability and its interval. Weighted paths count as the number of plain ones that would
    be as precise (Korn and Graubard)."""
    share, paths = (
        float(weighted.mean(happened.astype(float), weights)),
        weighted.effective_paths(weights),
    )
    if not weighted.is_weighted(weights):
        return share, *share_interval(int(happened.sum()), len(happened))
    if 0 < share < 1:
        error = float(weighted.standard_error(weighted.influence(happened.astype(float), weights)))
        paths = share * (1 - share) / error**2
    return share, *share_interval(share * paths, paths)


def weight_warnings(weights: Floats) -> list[str]:
    """A tilt that is too strong leaves all the weight on a few paths."""
    if not weighted.is_weighted(weights) or weighted.effective_paths(weights) >= ENOUGH_EVENTS:
        return []
    return [
        f"The weights are so uneven that the paths count as fewer than {ENOUGH_EVENTS}, and no "
        "interval can be trusted. Lower sampling.tilt, or run more paths."
    ]


def quantile_interval(sample: Floats, level: float) -> tuple[float, float] | None:
    """The order statistics that enclose a quantile, if the sample is large enough to have both."""
    below = special.bdtr(np.arange(len(sample)), len(sample), level)
    low, high = np.searchsorted(below, [_TAIL, 1 - _TAIL])
    if low == 0 or high == len(sample):
        return None
    ordered = np.sort(sample)
    return float(ordered[low - 1]), float(ordered[high])


def varies(sample: Floats) -> bool:
    return bool(np.ptp(sample) > formats.NEGLIGIBLE)


def mean_in_words(sample: Floats, currency: str, weights: Floats | None = None) -> str:
    """USD 4.2m on average (± 310k); or, where all paths agree, USD 4.2m."""
    weights = np.ones(len(sample)) if weights is None else weights
    mean = formats.money(float(weighted.mean(sample, weights)), currency)
    if not varies(sample):
        return mean
    error = weighted.standard_error(weighted.influence(sample, weights))
    width = half_width(float(error), len(sample))
    return f"{mean} on average (± {formats.amount(float(f'{width:.2g}'))})"


def tail_in_words(
    sample: Floats, currency: str, subject: str = "it", weights: Floats | None = None
) -> str:
    """A sentence on the bad paths, or nothing where all paths agree."""
    if not varies(sample):
        return ""
    weights = np.ones(len(sample)) if weights is None else weights
    tail = float(weighted.quantile(sample, weights, 0.95))
    if len(sample) < PATHS_FOR_A_TAIL or tail < formats.NEGLIGIBLE:
        worst = formats.money(sample.max(), currency)
        return f"On the worst of the {len(sample):,} paths {subject} is {worst}."
    interval = None if weighted.is_weighted(weights) else quantile_interval(sample, 0.95)
    bounds = f" ({' to '.join(map(formats.amount, interval))})" if interval else ""
    return f"On one path in 20 {subject} reaches {formats.money(tail, currency)}{bounds}."


def share_in_words(hits: int, paths: int) -> str:
    """12 of 200 paths (a probability of 3.1% to 10%)."""
    if hits == paths:
        return f"all {paths:,} paths"
    low, high = map(formats.percent, share_interval(hits, paths))
    return f"{hits:,} of {paths:,} paths (a probability of {low} to {high})"

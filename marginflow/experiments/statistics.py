"""Means, standard errors and quantiles over paths."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from marginflow.arrays import Floats

METRICS = (
    "peak_liquidity_need",
    "funding_cost",
    "credit_loss",
    "other_loss",
    "margin_called",
    "peak_shortfall",
    "defaulted",
)
QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95, "p99": 0.99}


def summarise(parties: list[str], outcome: Callable[[str], Floats]) -> pd.DataFrame:
    """The `summary` table. `outcome(metric)` is that column of `outcomes`."""
    blocks = []
    for metric in METRICS:
        sample = outcome(metric).astype(float).reshape(-1, len(parties))
        paths = len(sample)
        error = sample.std(axis=0, ddof=1) / np.sqrt(paths) if paths > 1 else np.nan
        quantiles = np.quantile(sample, list(QUANTILES.values()), axis=0)
        blocks.append(
            pd.DataFrame(
                {
                    "party": parties,
                    "metric": metric,
                    "mean": sample.mean(axis=0),
                    "standard_error": error,
                    **dict(zip(QUANTILES, quantiles, strict=True)),
                    "max": sample.max(axis=0),
                }
            )
        )
    return pd.concat(blocks).sort_values("party", kind="stable", ignore_index=True)

"""Goodness of fit by time rescaling.

Under the true intensity, its integrals between events are independent unit exponentials.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from marginflow.arrays import Floats

_LAGS = 10


@dataclass(frozen=True)
class RescalingTest:
    """Two tests of the rescaled waits. A small p-value speaks against the model."""

    ks_statistic: float
    """Kolmogorov and Smirnov's distance from the unit exponential."""
    ks_p_value: float
    ljung_box: float
    """Ljung and Box's statistic for serial correlation, on the waits mapped to uniforms."""
    ljung_box_p_value: float


def rescaling_test(waits: Floats) -> RescalingTest:
    """Test one type's rescaled waits."""
    uniforms, count = -np.expm1(-waits), len(waits)
    shape = stats.kstest(uniforms, "uniform")
    centred, lags = uniforms - uniforms.mean(), np.arange(1, min(_LAGS, count // 5) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    serial = float(count * (count + 2) * (correlations**2 / (count - lags)).sum())
    return RescalingTest(
        float(shape.statistic), float(shape.pvalue), serial, float(stats.chi2.sf(serial, len(lags)))
    )

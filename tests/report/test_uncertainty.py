import numpy as np
import pytest
from scipy import stats

from marginflow.report import uncertainty


@pytest.mark.parametrize(("hits", "paths"), [(0, 100), (3, 40), (7, 7)])
def test_a_probability_has_its_exact_interval(hits, paths):
    expected = stats.binomtest(hits, paths).proportion_ci()
    assert uncertainty.share_interval(hits, paths) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("paths", [72, 100, 1000])
def test_a_quantile_has_its_exact_interval(paths):
    sample = np.random.default_rng(0).normal(size=paths)
    expected = stats.quantile_test(sample, p=0.95).confidence_interval()
    assert uncertainty.quantile_interval(sample, 0.95) == tuple(expected)


def test_a_small_sample_cannot_bound_its_tail():
    assert uncertainty.quantile_interval(np.arange(71.0), 0.95) is None  # 0.95 ** 71 > 2.5%


def test_a_mean_of_few_paths_takes_students_interval():
    # The standard error is 1m / sqrt(3), and t with two degrees of freedom is 4.303.
    words = uncertainty.mean_in_words(np.array([1e6, 2e6, 3e6]), "USD")
    assert words == "USD 2m on average (± 2.5m)"

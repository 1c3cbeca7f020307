import numpy as np
import pytest
from pytest import approx

from marginflow.pricing.estimates import Mean, UpperQuantile, batches, pooled


@pytest.mark.parametrize("paths", [2, 7, 100, 1000])
def test_chunks_give_the_mean_and_quantile_of_the_whole(paths):
    sample = 1e9 + np.random.default_rng(paths).standard_normal((3, paths))
    mean, tail = Mean(), UpperQuantile(0.95, paths)
    for chunk in np.array_split(sample, min(paths, 9), axis=1):
        mean.add(chunk)
        tail.add(chunk)
    assert mean.estimate().mean - 1e9 == approx(sample.mean(axis=1) - 1e9, abs=1e-6)
    assert mean.estimate().error == approx(sample.std(axis=1, ddof=1) / paths**0.5, rel=1e-5)
    assert tail.estimate().mean - 1e9 == approx(np.quantile(sample, 0.95, axis=1) - 1e9, abs=1e-6)


def test_the_error_of_a_pooled_quantile_is_its_spread_over_experiments():
    sample, estimates = np.random.default_rng(0).standard_normal((400, 3001)), []
    for batch in batches(3001, 1500):
        tail = UpperQuantile(0.95, len(batch))
        tail.add(sample[:, batch])
        estimates.append(tail.estimate())
    quantile, error = pooled(estimates)
    assert quantile.mean() == approx(1.6449, abs=0.01)
    assert error.mean() == approx(quantile.std(), rel=0.1)

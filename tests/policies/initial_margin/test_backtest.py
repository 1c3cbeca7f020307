import numpy as np
from pytest import approx
from scipy.stats import binom, chi2

from marginflow.policies.initial_margin import kupiec
from marginflow.policies.initial_margin.backtest import backtest


def test_kupiec_is_the_binomial_likelihood_ratio():
    breaches = np.array([0, 1, 7, 250])
    ratio = 2 * (binom.logpmf(breaches, 250, breaches / 250) - binom.logpmf(breaches, 250, 0.01))
    assert kupiec(breaches, 250, 0.99) == approx(chi2.sf(ratio, 1))
    assert kupiec(5, 500, 0.99) == approx(1)
    assert np.isnan(kupiec(0, 0, 0.99))


def test_a_run_of_breaches_counts_once_in_the_test():
    changes = np.array([[0, 9, 9, 9, 0, 0, -9, 0, np.nan]]).T
    posts, horizon, target = np.ones((1, 2), bool), np.array([3]), np.array([0.99])
    result = backtest(np.full((9, 1, 2), 5.0), changes, posts, horizon, target)
    assert result.side.tolist() == [0, 1]
    assert result.windows.tolist() == [8, 8]
    assert result.breaches.tolist() == [1, 3]
    assert result.coverage.tolist() == [7 / 8, 5 / 8]
    assert result.separate_windows.tolist() == [3, 3]
    assert result.separate_breaches.tolist() == [1, 1]


def test_days_with_nothing_at_risk_and_sides_that_never_post_are_left_out():
    margin, changes = np.zeros((4, 1, 2)), np.array([[1.0, 1, 0, 0]]).T
    margin[0] = 2
    result = backtest(margin, changes, np.array([[False, True]]), np.array([1]), np.array([0.9]))
    assert (*result.side, *result.windows, *result.breaches) == (1, 2, 1)

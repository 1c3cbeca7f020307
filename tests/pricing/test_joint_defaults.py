from itertools import product

import numpy as np
import pytest
from pytest import approx

from marginflow.pricing.joint_defaults import Dependence, ImpossibleDependenceError

CHANCES = np.array([0.2, 0.3, 0.4])


def test_the_probabilities_have_the_moments_that_were_asked_for():
    joint = Dependence(0.1, 0.2, 0.15, comrelation=0.05).probabilities(CHANCES).ravel()
    centred = np.array(list(product((0, 1), repeat=3))) - CHANCES
    assert joint.sum() == approx(1)
    assert joint @ centred == approx([0, 0, 0])
    covariance = centred.T @ (joint[:, None] * centred)
    correlations = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert correlations[np.triu_indices(3, 1)] == approx([0.1, 0.2, 0.15])
    third = joint @ centred.prod(axis=1) / np.cbrt((joint @ np.abs(centred) ** 3).prod())
    assert third == approx(0.05)  # Lee's (36)


@pytest.mark.parametrize("dependence", [Dependence(a_b=-0.5), Dependence(comrelation=0.9)])
def test_a_negative_probability_is_refused(dependence):
    with pytest.raises(ImpossibleDependenceError):
        dependence.probabilities(CHANCES)

from math import exp, pi, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from marginflow.market.dynamics import Gaussian
from marginflow.policies.margin import MarginTerms
from marginflow.pricing.backward import Grid, Regression, node_levels
from marginflow.pricing.states import Position, States
from marginflow.pricing.switching import fujii_value, midpoint_rule
from marginflow.pricing.terms import A, Sides

PROCESS = Gaussian(volatility=1.0, mean_reversion=0.3)


def middles(steps):
    return np.append(0, (np.arange(steps) + 0.5) / steps), np.append(0, np.full(steps, 1 / steps))


def on_paths(times, paths, process=PROCESS):
    levels = np.zeros((len(times), paths))
    normals = np.random.default_rng(1).standard_normal(levels.shape)
    for step, gap in enumerate(np.diff(times), 1):
        kept = exp(-process.mean_reversion * gap)
        levels[step] = kept * levels[step - 1] + np.sqrt(process.variance(gap)) * normals[step]
    return Regression(np.ones_like(levels), levels[None]), levels


def error(method, fineness):
    """Of a cost of |x| a year that is itself discounted at 50%, which has a closed form."""
    times, spans = middles(4 * fineness)
    if method == "regression":
        scheme, levels = on_paths(times, 50 * fineness**3)
    else:
        nodes = node_levels(PROCESS, 1.0, 25 * fineness)
        levels = np.tile(nodes, (len(times), 1))
        scheme = Grid(PROCESS, nodes, times, np.ones_like(levels), method == "lattice")
    charge = midpoint_rule(lambda step, later: np.abs(levels[step]) - 0.5 * later, spans)
    samples = scheme.solve(charge, 1, levels)
    exact = quad(lambda t: exp(-0.5 * t) * sqrt(2 / pi * PROCESS.variance(t)), 0, 1)[0]
    return np.hypot(samples.mean() - exact, samples.std() / sqrt(samples.size)) / exact


@pytest.mark.parametrize(
    ("method", "finest"), [("pde", 1e-3), ("lattice", 1e-3), ("regression", 1e-2)]
)
def test_each_method_converges_as_it_is_refined(method, finest):
    errors = [error(method, fineness) for fineness in (1, 3, 9)]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < finest


def test_a_grid_discounts_at_the_rate_of_each_node():
    """Vasicek's bond price, from a rate of zero."""
    process, times = Gaussian(0.05, 0.1), np.linspace(0, 10, 21)
    nodes = node_levels(process, 10.0, 201)
    variance = quad(lambda age: (0.05 * (1 - exp(-0.1 * age)) / 0.1) ** 2, 0, 10)[0]
    for lattice in (False, True):
        grid = Grid(process, nodes, times, np.exp(-np.outer(times, nodes)), lattice)
        paid = grid.solve(lambda step, later: 0 * later + (step == 20), 1, grid.discount)
        assert paid.item() == approx(exp(variance / 2), rel=1e-3)


@pytest.mark.parametrize(("gains", "sign"), [((0.0, 0.1), 1), ((0.1, 0.0), -1)])
def test_the_party_with_the_dearer_collateral_prefers_late_news(gains, sign):
    """Fujii and Takahashi's proposition 3: one payment, learnt gradually or all at once."""
    times, spans = middles(20)
    _, late = on_paths(times, 4000, Gaussian(1.0))
    late = np.hstack([late, -late])
    early = np.outer(times > 0, late[-1])
    nothing, whole = np.zeros((3, len(times), 1)), np.ones(2)
    sides = Sides._make([0 * whole] * len(Sides._fields))._replace(coverage=whole, reusable=whole)
    terms = MarginTerms._make([nothing[0]] * len(MarginTerms._fields))
    gain = nothing[:2] + np.reshape(gains, (2, 1, 1))
    values = []
    for value in (late, early):
        scheme = Regression(np.ones_like(value), value[None])
        states = States(scheme, spans, sides, terms, nothing[:2], nothing, gain)
        values.append(fujii_value(states, Position(value, nothing[0]))["value"][A].mean())
    assert sign * (values[0] - values[1]) > 0.005
    assert values[1] == approx(-sign * (1 - exp(-0.1)) * late[-1].clip(0).mean(), rel=1e-3)

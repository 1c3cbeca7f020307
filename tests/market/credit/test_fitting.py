from functools import partial

import numpy as np
import pytest
from pytest import approx

from marginflow.market.credit import YAMANAKA, Intensity, RatingMoves, simulate
from marginflow.market.credit.fitting import fit_a, fit_b, fit_c
from marginflow.market.credit.rescaling import rescaling_test
from marginflow.streams import stream


def errors(estimate, truth):
    """In standard errors."""
    likelihood = estimate.likelihood
    expected = [truth.kappa, truth.c, *(truth.deltas[name] for name in likelihood.sources)]
    expected += [truth.slopes.get(name, 0) for name in likelihood.variables]
    return (estimate.parameters - expected) / estimate.standard_errors


@pytest.mark.parametrize("model", ["A", "B"])
def test_the_papers_parameters_are_recovered(model):
    samples = [simulate(YAMANAKA[model], 100, stream(0, path, "test")) for path in range(4)]
    for name, truth in YAMANAKA[model].items():
        fit = fit_a if model == "A" else partial(fit_b, gammas=[truth.gamma])
        estimates = [fit(events, name, events.types)[0] for events in samples]
        pooled = np.sum([errors(estimate, truth) for estimate in estimates], axis=0) / np.sqrt(4)
        assert abs(pooled).max() < 3
        assert estimates[0].standard_errors[0] < 0.15 * truth.kappa


def test_the_best_cap_on_the_papers_grid_is_the_true_one():
    events = simulate(YAMANAKA["B"], 100, stream(1, 0, "test"))
    assert fit_b(events, "down", events.types, [50, 125, 200])[0].likelihood.gamma == 125


def test_model_c_finds_its_variables_and_their_slopes():
    moves = RatingMoves(dict.fromkeys(range(3, 13), 1), {1: 6, 2: 3, 3: 1})
    slopes = {"new_rating": 34.57, "old_rating": -46.13, "gap": -380.18}  # the paper's table 3
    truth = Intensity(250, 35, {"down": 193.53}, slopes=slopes, moves=moves)
    estimates = fit_c(simulate({"down": truth}, 300, stream(0, 0, "test")), "down")
    assert len(estimates) == 10
    assert estimates[0].likelihood.variables == tuple(slopes)
    assert abs(errors(estimates[0], truth)).max() < 3
    assert estimates[0].aic == approx(2 * 6 - 2 * estimates[0].log_likelihood)


def test_standard_errors_are_the_spread_of_the_estimates():
    truth = Intensity(200, 40, {"x": 120})
    samples = [simulate({"x": truth}, 20, stream(0, path, "test")) for path in range(50)]
    spread = np.std([errors(fit_a(events, "x", ["x"])[0], truth) for events in samples], axis=0)
    assert spread == approx([1, 1, 1], abs=3 / np.sqrt(100))


def test_rescaling_accepts_the_true_model_and_rejects_others():
    events = simulate(YAMANAKA["A"], 50, stream(2, 0, "test"))
    (estimate,) = fit_a(events, "down", events.types)
    waits = np.diff(estimate.likelihood.compensator(estimate.parameters)[:-1])
    right = rescaling_test(waits)
    assert min(right.ks_p_value, right.ljung_box_p_value) > 0.05
    gaps = np.diff(events.only(["down"]).times)
    assert rescaling_test(gaps / gaps.mean()).ks_p_value < 1e-9
    assert rescaling_test(np.sort(waits)).ljung_box_p_value < 1e-9

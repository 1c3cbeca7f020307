from itertools import pairwise
from math import exp, log

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from marginflow.market.credit import Intensity, RatingMoves, simulate
from marginflow.market.credit.likelihood import Likelihood
from marginflow.streams import stream

MOVES = RatingMoves({3: 1, 9: 1, 15: 1}, {1: 2, 2: 1})
SLOPES = {"new_rating": 2.0, "old_rating": -3.0, "gap": -60.0}
CASES = {
    "A": Intensity(20, 15, {"x": 9, "y": 4}),
    "A on the floor": Intensity(20, 15, {"x": 9, "y": -40}),
    "B": Intensity(20, 15, {"x": 0.5, "y": -0.4}, gamma=9),
    "C on the floor": Intensity(20, 15, {"x": 3}, slopes=SLOPES, moves=MOVES),
}


def brute_force(events, model):
    """The definition: a sum over every earlier event, and quadrature."""
    jumps = []

    def level(time):
        return model.c + sum(j * exp(-model.kappa * (time - at)) for at, j in jumps if at < time)

    last = 0.0
    for time, kind, old, new in zip(
        events.times, events.kinds, events.old, events.new, strict=True
    ):
        jump = model.deltas.get(events.types[kind], 0)
        if model.gamma:
            jump = min(jump * level(time), model.gamma)
        if model.slopes and kind == 0:
            jump, last = jump + 2 * new - 3 * old - 60 * (time - last), time
        jumps.append((time, jump))
    spells = pairwise([0, *events.times, events.horizon])
    integral = sum(quad(lambda t: max(level(t), 0), a, b, epsabs=1e-10)[0] for a, b in spells)
    lowest = min(level(time + 1e-9) for time in events.times)
    return sum(log(level(time)) for time in events.only(["x"]).times) - integral, integral, lowest


@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_gradient_agree_with_brute_force(case):
    model = CASES[case]
    events = simulate({"x": model, "y": Intensity(1, 10)}, 3, stream(0, 0, "test"))
    likelihood = Likelihood(events, "x", list(model.deltas), list(model.slopes), model.gamma)
    point = np.array([model.kappa, model.c, *model.deltas.values(), *model.slopes.values()], float)
    value, gradient, _ = likelihood.evaluate(point)
    expected, integral, lowest = brute_force(events, model)
    assert (lowest < 0) == ("floor" in case)
    assert value == approx(expected, abs=1e-6)
    assert likelihood.compensator(point)[-1] == approx(integral, abs=1e-6)
    differences = [
        (likelihood.evaluate(point + step)[0] - likelihood.evaluate(point - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(point))
    ]
    assert gradient == approx(differences, rel=1e-5, abs=1e-6)


def test_an_event_on_the_floor_is_impossible():
    events = simulate({"x": Intensity(1, 20), "y": Intensity(1, 20)}, 3, stream(0, 0, "test"))
    assert Likelihood(events, "x", ["x", "y"]).evaluate(np.array([1.0, 20, 0, -500])) is None

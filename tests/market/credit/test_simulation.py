from collections import deque

import numpy as np
import pytest
from pytest import approx

from marginflow.market.credit import YAMANAKA, Intensity, RatingMoves, long_run_rates, simulate
from marginflow.market.credit.candidates import Candidates
from marginflow.market.credit.intensity import Levels
from marginflow.market.credit.simulation import thin
from marginflow.streams import stream


def assert_rates(events, expected):
    """Within three standard errors, from forty batches."""
    for name, rate in expected.items():
        counts, _ = np.histogram(events.only([name]).times, 40, (0, events.horizon))
        yearly = counts / (events.horizon / 40)
        assert yearly.mean() == approx(rate, abs=3 * yearly.std(ddof=1) / np.sqrt(40)), name


def test_model_a_gives_87_6_downgrades_and_45_upgrades_a_year():
    expected = {"down": 87.6, "up": 45.0}
    assert long_run_rates(YAMANAKA["A"]) == approx(expected, abs=0.05)
    assert_rates(simulate(YAMANAKA["A"], 1000, stream(0, 0, "test")), expected)


def test_model_b_gives_90_and_29():
    assert long_run_rates(YAMANAKA["B"]) == approx({"down": 90, "up": 29}, rel=0.05)


def test_positive_jumps_give_the_closed_form_mean_and_variance():
    pair = {"x": Intensity(50, 100, {"x": 25}), "y": Intensity(5, 10, {"x": 1, "y": 1})}
    events = simulate(pair, 1000, stream(1, 0, "test"))
    assert (np.diff(events.times) >= 0).all()
    assert_rates(events, {"x": 200, "y": (10 + 200 / 5) / 0.8})
    counts, _ = np.histogram(events.only(["x"]).times, 1000, (0, 1000))
    # Hawkes (1971): rate x (t / (1 - n)^2 - (1 / (1 - n)^2 - 1) / (kappa - delta)), for large t.
    assert counts.var() == approx(200 * (4 - 3 / 25), rel=3 * np.sqrt(2 / 1000))


def test_long_run_rates_allow_for_the_floor():
    pair = {"x": Intensity(10, 20), "y": Intensity(10, 30, {"x": -20})}
    assert_rates(simulate(pair, 300, stream(2, 0, "test")), long_run_rates(pair))


def test_model_c_gives_its_closed_form_rate():
    moves = RatingMoves({4: 1, 8: 1}, {1: 3, 3: 1})
    slopes = {"old_rating": 2, "step": 10, "gap": 500}
    one = {"x": Intensity(100, 20, {"x": 13}, slopes=slopes, moves=moves)}
    expected = {"x": (20 + 500 / 100) / (1 - (13 + 2 * 6 + 10 * 1.5) / 100)}
    assert long_run_rates(one) == approx(expected)
    assert_rates(simulate(one, 1000, stream(3, 0, "test")), expected)


def test_candidate_points_and_plain_thinning_give_the_same_decay_from_a_stress():
    one = {"x": Intensity(100, 50, {"x": 50})}
    # The mean falls from 3,000 to 100 at the rate 50.
    expected = 100 * 0.05 + 2900 / 50 * -np.expm1(-50 * 0.05)
    fixed, plain = np.zeros(200), np.zeros(200)
    for path in range(200):
        state = Levels(one, [3000.0])
        for point in Candidates(0, path, ["x"], 0.05).under(state, 0.05):
            state.excite(0, point.time, 0, 0)
            fixed[path] += 1
        plain[path] = len(deque(thin(Levels(one, [3000.0]), 0.05, stream(0, path, "test"))))
    for counts in fixed, plain:
        assert counts.mean() == approx(expected, abs=3 * counts.std() / np.sqrt(200))


def test_explosive_intensities_are_refused():
    with pytest.raises(ValueError, match="explosive"):
        simulate({"x": Intensity(10, 1, {"x": 11})}, 1, stream(0, 0, "test"))

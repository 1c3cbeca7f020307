import numpy as np
from pytest import approx

from marginflow.policies.initial_margin.value_at_risk import Tail, filtered, overlapping


def test_the_tail_of_500_moves_at_99_percent_is_the_worst_five():
    changes = np.random.default_rng(0).permutation(np.arange(-199.0, 301))[None]
    assert Tail(0.99).of_sample(changes).tolist() == [[195, 296]]
    assert Tail(0.99, shortfall=True).of_sample(changes).tolist() == [[197, 298]]


def test_a_side_that_never_loses_posts_nothing():
    assert Tail(0.9).of_sample(np.arange(1.0, 11)[None]).tolist() == [[0, 10]]


def test_normal_tails_are_those_of_the_tables():
    assert Tail(0.99).of_normal() == approx(2.3263, abs=1e-4)
    assert Tail(0.975, shortfall=True).of_normal() == approx(2.3378, abs=1e-4)


def test_a_move_over_the_horizon_starts_on_each_day():
    assert overlapping(np.array([1.0, 2, 4, 8]), 2).tolist() == [3, 6, 12]


def test_the_filter_rescales_each_move_to_todays_volatility():
    # The variance starts at 1, and is 1, 1, 5 and 3 after each day.
    moves = filtered(np.array([[1.0], [-1], [3], [1]]), decay=0.5)
    assert moves.ravel() == approx(np.array([1, -1, 3, 1 / 5**0.5]) * 3**0.5)


def test_a_move_after_a_flat_spell_counts_as_ten_standard_deviations():
    daily = np.zeros((100, 2))
    daily[-1, 0] = 1
    assert filtered(daily, decay=0.96)[-1] == approx([10 * 0.04**0.5, 0])

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

from marginflow.faults import InputError
from marginflow.policies.clearing import clear_payments


def test_all_18_of_nevas_results(shared):
    banks, debts, results = (
        pd.read_csv(shared / "peers/neva-clearing" / f"{name}.csv")
        for name in ("banks", "liabilities", "results")
    )
    runs = results.groupby(["case", "alpha", "beta"])
    assert len(runs) == 18
    for (case, alpha, beta), expected in runs:
        own = banks[banks.case == case].set_index("bank").loc[expected.bank]
        matrix = debts[debts.case == case].pivot(
            index="debtor", columns="creditor", values="amount"
        )
        matrix = matrix.reindex(index=own.index, columns=own.index).fillna(0)
        paid = clear_payments(matrix, own.external_assets, own.external_liabilities, alpha, beta)
        assert paid == approx(expected.total_paid.to_numpy(), abs=1e-8, rel=0)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_a_ring_without_cash_pays_its_smallest_debt_all_the_way_round(alpha):
    ring = [[0, 0.3, 0], [0, 0, 0.7], [1e9, 0, 0]]
    assert clear_payments(ring, 0, 0, alpha) == approx([0.3] * 3)


def test_default_costs_unwind_a_ring_unless_it_is_balanced():
    assert clear_payments([[0, 5], [5, 0]], 0, 0, 0.5, 0.5) == approx([5, 5])
    assert clear_payments([[0, 5], [6, 0]], 0, 0, 0.5, 0.5) == approx([0, 0])


def test_a_slow_leak_is_solved_exactly():
    # Each lap loses a millionth, so plain iteration would need millions of laps.
    paid = clear_payments([[0, 1e6 - 1], [1e6, 0]], [0.25, 0], [1, 0])
    assert paid == approx([250_000, 249_999.75], rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_vector_is_the_greatest_that_a_linear_programme_finds(seed):
    random = np.random.default_rng(seed)
    debts = random.lognormal(0, 2, (8, 8)) * (random.random((8, 8)) < 0.3) * (1 - np.eye(8))
    assets, outside = random.random((2, 8)) * (random.random((2, 8)) < 0.2 * (seed % 3))
    owed = debts.sum(axis=1) + outside
    shares = debts / np.maximum(owed, 1e-300)[:, None]
    best = linprog(-np.ones(8), np.eye(8) - shares.T, assets, bounds=[(0, o) for o in owed])
    assert clear_payments(debts, assets, outside) == approx(best.x, abs=1e-7)


def test_no_parties_pay_nothing():
    assert clear_payments(np.zeros((0, 0)), [], []).shape == (0,)


def test_every_fault_is_named_at_once():
    with pytest.raises(InputError) as raised:
        clear_payments([[1, -2], [0, 0]], [1, 2, 3], [np.nan, 0], alpha=2, beta="half")
    message = str(raised.value)
    for part in ("alpha: is 2", "beta: is 'half'", "-2.0 at [0, 1]", "owes itself", "(3,)", "nan"):
        assert part in message


@pytest.mark.parametrize("matrix", [[1, 2], [[0, 1]], [[0, 1], [2]], "debts", None])
def test_liabilities_must_be_a_square_of_numbers(matrix):
    with pytest.raises(InputError, match="liabilities"):
        clear_payments(matrix, 0, 0)

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from marginflow.policies.compression import compress


def test_a_ring_loses_its_smallest_debt():
    left = compress("ABCC", "BCAD", np.array([5.0, 10, 20, -7]))
    assert left.tolist() == [0, 5, 15, -7]


def test_offsetting_debts_between_two_parties_cancel_without_dust():
    assert compress("AAA", "BBB", np.array([0.1, 0.2, -0.3])).tolist() == [0, 0, 0]


@pytest.mark.parametrize("seed", range(30))
def test_net_positions_stay_and_no_cycle_is_left(seed):
    random = np.random.default_rng(seed)
    a = random.integers(9, size=60)
    b = (a + random.integers(1, 9, size=60)) % 9
    amounts = random.normal(size=60) if seed % 2 else random.integers(-3, 4, size=60) * 1.0
    left = compress(a.tolist(), b.tolist(), amounts)

    def net(owed):
        return np.bincount(a, owed, 9) - np.bincount(b, owed, 9)

    assert net(left) == approx(net(amounts), abs=1e-12)
    assert (np.abs(left) <= np.abs(amounts)).all() and (left * amounts >= 0).all()
    debts = [(i, j) if x > 0 else (j, i) for i, j, x in zip(a, b, left, strict=True) if x]
    assert nx.is_directed_acyclic_graph(nx.DiGraph(debts))

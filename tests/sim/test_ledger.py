import numpy as np
import pytest

from marginflow.sim.ledger import Ledger


def test_an_entry_with_one_side_is_caught():
    ledger = Ledger(np.array([[100.0]]), accounts=0)
    ledger.pools[0, 0] += 1
    with pytest.raises(ArithmeticError, match="out of balance by 1 "):
        ledger.check(in_transit=np.zeros(1))


def test_an_asset_left_in_transit_is_caught():
    ledger = Ledger(np.array([[100.0]]), accounts=0)
    ledger.move(0, ledger.transit, 0, 40)
    ledger.check(in_transit=np.array([40.0]))
    with pytest.raises(ArithmeticError, match="out of balance by 40 "):
        ledger.check(in_transit=np.zeros(1))

"""Which agreement holds which trades, as auctions, porting and replacement move them."""

import numpy as np
from scipy import sparse

from marginflow.arrays import Floats, Ints
from marginflow.market import MarketPath


class TradeBooks:
    """The market values each agreement's original trades. This maps them to their holders."""

    def __init__(self, market: MarketPath, currencies: int) -> None:
        self._market, self._currencies = market, currencies
        self._count = market.values.shape[1]
        self.matrix: sparse.csr_array | None = None
        """[holder, origin]: the signed share held. None until something moves."""

    def held(self, by_origin: Floats) -> Floats:
        """Any [agreement, ...] figure of the original trades, for the trades as now held."""
        return by_origin if self.matrix is None else np.asarray(self.matrix @ by_origin)

    def values(self, day: int) -> Floats:
        return self.held(self._market.values[day])

    def payments(self, day: int) -> tuple[Ints, Ints, Floats]:
        """(agreement, currency, amount to A) of the net trade payments due."""
        if self.matrix is None:
            return self._market.payments(day)
        due = self._payments(day)
        agreement, currency = np.nonzero(np.abs(due) > 1e-6)
        return agreement, currency, due[agreement, currency]

    def paid(self, day: int) -> Floats:
        """[agreement]: a day's payments to A, in the scenario's currency."""
        return self._payments(day) @ self._market.prices[day, : self._currencies]

    def gains(self, since: int, day: int) -> Floats:
        """[agreement]: A's gain, payments included, from the end of one day to another."""
        paid = sum(self.paid(each) for each in range(since + 1, day + 1))
        return self.values(day) - self.values(since) + paid

    def is_empty(self, agreement: int) -> bool:
        """Whether all its trades have moved away."""
        return self.matrix is not None and not self.matrix[[agreement]].count_nonzero()

    def copy(self, source: int, target: int, sign: float = 1.0) -> None:
        """Give `target` the same trades as `source`, or with a sign of -1 their opposite."""
        self._add(source, target, sign)

    def drop(self, agreement: int) -> None:
        self._add(agreement, agreement, -1.0)

    def _add(self, source: int, target: int, share: float) -> None:
        shape = (self._count, self._count)
        if self.matrix is None:
            self.matrix = sparse.eye_array(self._count, format="csr")
        step = sparse.csr_array(([share], ([target], [source])), shape=shape)
        self.matrix = self.matrix + step @ self.matrix

    def _payments(self, day: int) -> Floats:
        due = np.zeros((self._count, self._currencies))
        agreement, currency, amount = self._market.payments(day)
        due[agreement, currency] = amount
        return self.held(due)

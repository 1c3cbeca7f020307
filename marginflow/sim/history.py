"""What has happened on a path, as rows for the result tables."""

from collections import defaultdict
from typing import Any

import numpy as np

from marginflow.sim.clock import Clock

NOBODY = -1
"""In place of a party, agreement or asset."""


class History:
    def __init__(self, clock: Clock, parties: int) -> None:
        self._clock = clock
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        """By table. Parties, agreements and assets are row numbers."""
        self.credit_loss = np.zeros(parties)
        self.other_loss = np.zeros(parties)
        """The cost of sales, of replacing trades and of failing to pay."""
        self.blame: list[dict[int, float]] = [defaultdict(float) for _ in range(parties)]
        """For each party, what it has lost through each defaulter."""
        self.warnings: set[str] = set()

    def add(self, table: str, **cells: Any) -> None:
        self.rows[table].append({"date": self._clock.day, **cells})

    def lose(self, party: int, defaulter: int, amount: float) -> None:
        self.credit_loss[party] += amount
        self.blame[party][defaulter] += amount

    def act(
        self,
        action: str,
        party: int,
        amount: float,
        *,
        counterparty: int = NOBODY,
        agreement: int = NOBODY,
        asset: int = NOBODY,
        cost: float = 0.0,
    ) -> None:
        """Add a row to `actions`. Its cost is the party's loss."""
        self.other_loss[party] += cost
        self.add(
            "actions",
            action=action,
            party=party,
            counterparty=counterparty,
            agreement=agreement,
            asset=asset,
            amount=float(amount),
            cost=float(cost),
        )

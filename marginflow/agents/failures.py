"""Who fails from within the network, for want of liquidity or of capital, and through whom."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from marginflow.agents.mechanism import Mechanism
from marginflow.sim import measures
from marginflow.sim.history import NOBODY
from marginflow.sim.network import ACCOUNTS, VARIATION_A, VARIATION_B
from marginflow.sim.stage import Stage

TOLERATED = 0.01
"""An overdue amount up to this is no default."""


class Failures(Mechanism):
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._capital = np.array([party.capital for party in stage.network.parties], dtype=float)
        """NaN, which no loss reaches, for a party that cannot become insolvent."""
        self._worn_down = np.zeros_like(self._capital)
        self._opening_worth = np.zeros_like(self._capital)

    def end_day(self) -> None:
        stage = self._stage
        if stage.network.rules.solvency == "losses":
            self._worn_down = stage.history.credit_loss + stage.history.other_loss
        elif stage.clock.day == 0:
            self._opening_worth = measures.net_worth(stage)
        else:
            self._worn_down = self._opening_worth - measures.net_worth(stage)

    def this_morning(self) -> dict[int, tuple[str, int]]:
        """By party: the cause of its default, and the party that triggered it, if one did."""
        stage, failing = self._stage, {}
        is_spent = (self._worn_down >= self._capital) & (self._worn_down > TOLERATED)
        for party in np.flatnonzero(is_spent & ~stage.defaulted).tolist():
            failing[party] = "solvency", _largest(stage.history.blame[party])
        for party, dues in enumerate(stage.dues):
            if dues and party not in failing and self._is_past_cure(party):
                failing[party] = "liquidity", _largest(self._kept_waiting(party))
        return failing

    def _is_past_cure(self, party: int) -> bool:
        stage = self._stage
        overdue: dict[int, float] = defaultdict(float)
        for due, rate in stage.dues[party].priced(stage.prices):
            cure_days = stage.network.agreements[due.agreement].csa.cure_days
            overdue[due.agreement] += rate * due.due_by(stage.clock.day - cure_days)
        return max(overdue.values()) > TOLERATED

    def _kept_waiting(self, party: int) -> dict[int, float]:
        """What each counterparty has cost a party, owes it and has not paid, or stopped paying."""
        stage, network, yesterday = self._stage, self._stage.network, self._stage.clock.day - 1
        waiting = defaultdict(float, stage.history.blame[party])
        uncovered = stage.books.values(yesterday) + stage.receivables()
        for index in network.agreements_of[party]:
            other = network.counterparty(index, party)
            if stage.live[index]:
                owed = stage.dues[other].priced(stage.prices)
                waiting[other] += sum(
                    due.amount * rate for due, rate in owed if due.agreement == index
                )
            elif not stage.closed[index]:
                held = (
                    stage.settlement.settled[ACCOUNTS * index : ACCOUNTS * (index + 1)]
                    @ stage.prices
                )
                claim = uncovered[index] - held[VARIATION_B] + held[VARIATION_A]
                waiting[other] += max(
                    claim if network.agreements[index].a == party else -claim, 0.0
                )
        return waiting


def _largest(amounts: Mapping[int, float]) -> int:
    party = max(sorted(amounts), key=amounts.__getitem__, default=NOBODY)
    return party if amounts.get(party, 0.0) > TOLERATED else NOBODY

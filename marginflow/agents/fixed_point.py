"""Clears the day's cash all at once, at the greatest clearing vector."""

from collections.abc import Sequence

import numpy as np

from marginflow.agents.party import Agent
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.clearing import clear_payments
from marginflow.policies.margin import DUST
from marginflow.sim.history import NOBODY
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.stage import Stage


def clear_at_fixed_point(
    stage: Stage, payers: Sequence[Agent], alpha: float = 1.0, beta: float = 1.0
) -> None:
    """Each payer pays one share of all that it owes in cash, counting on what it is being paid.

    Cash that its receiver cannot use today (it has a lag, or goes to custody) is an outside debt.
    """
    agents, parties = {agent.index: agent for agent in payers}, len(stage.dues)
    owed, outside = np.zeros((parties, parties)), np.zeros(parties)
    for agent in payers:
        for agreement, amount, is_usable_today in agent.desk.cash_dues():
            if is_usable_today:
                owed[agent.index, stage.network.counterparty(agreement, agent.index)] += amount
            else:
                outside[agent.index] += amount
    total = owed.sum(axis=1) + outside
    if not total.any():
        return
    ledger = stage.settlement.ledger
    cash = np.where(stage.network.unlimited_cash, total, np.maximum(ledger.pools[:, CASH], 0.0))
    paid = clear_payments(owed, cash, outside, alpha, beta)
    share = np.divide(paid, total, out=np.ones_like(paid), where=total > 0)
    withheld = cash + share @ owed - paid
    for party in np.flatnonzero(total).tolist():
        agents[party].desk.pay_cash_dues(float(share[party]))
        if (
            total[party] - paid[party] > DUST
            and (cost := float(withheld[party])) > DUST + 1e-12 * total[party]
        ):
            stage.settlement.book(
                Payment(party, ledger.outside, CASH, cost, NOBODY, Reason.DEFAULT_COST)
            )
            stage.history.act("default_cost", party, total[party] - paid[party], cost=cost)

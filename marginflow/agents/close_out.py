"""Closing out an agreement after a default."""

from collections.abc import Generator

import simpy

from marginflow.policies.allocation.problem import CASH
from marginflow.policies.close_out import close_out
from marginflow.policies.margin import DUST
from marginflow.sim.clock import Phase
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.network import ACCOUNTS
from marginflow.sim.stage import Loss, Stage


def close_out_when_due(stage: Stage, agreement: int) -> Generator[simpy.Event, None, None]:
    days = stage.network.agreements[agreement].csa.close_out_days
    yield stage.clock.until(stage.clock.day + days, Phase.CLOSE_OUT)
    if not stage.closed[agreement]:  # where both parties failed, each was sent a notice
        _close_out(stage, agreement)


def _close_out(stage: Stage, index: int) -> None:
    network, settlement, day = stage.network, stage.settlement, stage.clock.day
    agreement = network.agreements[index]
    accounts = range(ACCOUNTS * index, ACCOUNTS * (index + 1))

    def posted_by(party: int, segregated: bool) -> float:
        return sum(
            float(settlement.settled[account] @ stage.prices)
            for account in accounts
            if network.poster[account] == party and network.segregated[account] == segregated
        )

    unpaid = stage.unpaid[index] @ stage.prices[: network.currencies]
    value = float(stage.market.values[day, index] + unpaid)
    collateral = posted_by(agreement.b, False) - posted_by(agreement.a, False)
    creditor, debtor = agreement.a, agreement.b
    if value < collateral:
        creditor, debtor, value, collateral = debtor, creditor, -value, -collateral

    segregated = posted_by(debtor, True)
    recovery = network.parties[debtor].recovery if stage.defaulted[debtor] else None
    seized, paid, lost = close_out(value - collateral, segregated, recovery)

    for account in accounts:
        if not network.segregated[account]:
            settlement.close(account, kept=1.0)
        elif network.poster[account] == debtor and seized:
            settlement.close(account, kept=seized / segregated)
        else:
            settlement.close(account, kept=0.0)
    if paid > DUST:
        settlement.book(Payment(debtor, creditor, CASH, paid, index, Reason.CLOSE_OUT))
    if lost > DUST + 1e-13 * abs(value):
        stage.losses.append(Loss(day, creditor, debtor, index, lost, value, collateral + seized))
    stage.closed[index] = True
    stage.unpaid[index] = 0.0

"""Ending an agreement: after a default, or when a downgrade terminates it."""

from collections.abc import Generator
from typing import NamedTuple

import simpy

from marginflow.agents.replacement import replace_trades
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.close_out import close_out
from marginflow.policies.margin import DUST
from marginflow.sim.clock import Phase
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.network import ACCOUNTS
from marginflow.sim.stage import Stage


class Claim(NamedTuple):
    """What is left of an agreement once its collateral has been set off."""

    creditor: int
    debtor: int
    value: float
    """To the creditor, with unpaid flows."""
    collateral: float
    """What covered it, at market value. Negative where the creditor had posted too much."""
    paid: float
    lost: float


def close_out_day(stage: Stage, agreement: int) -> simpy.Timeout:
    days = stage.network.agreements[agreement].csa.close_out_days
    return stage.clock.until(stage.clock.day + days, Phase.CLOSE_OUT)


def close_out_when_due(stage: Stage, index: int) -> Generator[simpy.Event, None, None]:
    yield close_out_day(stage, index)
    if stage.closed[index]:  # both parties failed, and each was sent a notice
        return
    claim = set_off(stage, index)
    replace_trades(stage, index)
    settle(stage, index, claim)


def settle(stage: Stage, index: int, claim: Claim) -> None:
    """Pay what is recovered of a claim, record what is not, and close the agreement."""
    creditor, debtor = claim.creditor, claim.debtor
    if claim.paid > DUST:
        stage.settlement.book(Payment(debtor, creditor, CASH, claim.paid, index, Reason.CLOSE_OUT))
    if claim.lost > DUST + 1e-13 * abs(claim.value):
        stage.history.lose(creditor, debtor, claim.lost)
        stage.history.add(
            "losses",
            party=creditor,
            counterparty=debtor,
            agreement=index,
            amount=claim.lost,
            value=claim.value,
            collateral=claim.collateral,
        )
    stage.closed[index] = True


def terminate(stage: Stage, index: int) -> None:
    """End the trades of two living parties. The net amount is then a payment like any other."""
    claim = set_off(stage, index)
    stage.owe(index, claim.debtor, claim.paid, Reason.TERMINATION)
    stage.history.act(
        "termination", claim.debtor, claim.paid, counterparty=claim.creditor, agreement=index
    )
    replace_trades(stage, index)
    stage.books.drop(index)


def set_off(stage: Stage, index: int, owed_to_a: float = 0.0) -> Claim:
    """Net an agreement's value, unpaid flows and anything more against its collateral.

    Unsegregated collateral stays where it is. Segregated collateral goes back, except for what a
    creditor takes of a defaulter's.
    """
    network, settlement = stage.network, stage.settlement
    agreement = network.agreements[index]
    accounts = range(ACCOUNTS * index, ACCOUNTS * (index + 1))

    def posted_by(party: int, segregated: bool) -> float:
        return sum(
            float(settlement.settled[account] @ stage.prices)
            for account in accounts
            if network.poster[account] == party and network.segregated[account] == segregated
        )

    stage.stop_paying(index)
    value = stage.value(index) + stage.take_receivable(index) + owed_to_a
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
    return Claim(creditor, debtor, value, collateral + seized, paid, lost)

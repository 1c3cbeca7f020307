"""Moves a defaulted member's clients to their backup members."""

from marginflow.policies.allocation.problem import CASH
from marginflow.policies.margin import DUST
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.network import ACCOUNTS, INITIAL_B, VARIATION_A, VARIATION_B
from marginflow.sim.stage import Stage


def port(stage: Stage, account: int) -> None:
    """Port the client behind a defaulter's account at the CCP, if it and its backup are alive.

    The trades, the variation margin of both legs and the client's initial margin move. The member's
    own initial margin and anything unpaid stay behind, to be closed out.
    """
    network, settlement = stage.network, stage.settlement
    leg, spare_account = (
        network.agreements[account].client_leg,
        network.agreements[account].ports_to,
    )
    if (
        leg is None
        or spare_account is None
        or (spare_leg := network.agreements[leg].ports_to) is None
    ):
        return
    if not stage.live[[spare_account, spare_leg]].all() or stage.books.is_empty(account):
        return

    values, taken_on = stage.values() + stage.books.paid(stage.clock.day), 0.0
    # The member is B at the CCP and A towards its client.
    for old, new, sign in ((account, spare_account, -1), (leg, spare_leg, 1)):
        held = settlement.settled[ACCOUNTS * old : ACCOUNTS * (old + 1)] @ stage.prices
        taken_on += sign * (values[old] - held[VARIATION_B] + held[VARIATION_A])
        for slot in (VARIATION_A, VARIATION_B):
            settlement.port(ACCOUNTS * old + slot, ACCOUNTS * new + slot)
        stage.books.copy(old, new)
        stage.books.drop(old)
    settlement.port(ACCOUNTS * leg + INITIAL_B, ACCOUNTS * spare_leg + INITIAL_B)

    # Where the legs do not quite match, the backup pays the estate for the difference, or is paid.
    member, backup = network.agreements[account].b, network.agreements[spare_account].b
    if abs(taken_on) > DUST:
        payer, payee = (backup, member) if taken_on > 0 else (member, backup)
        settlement.book(
            Payment(payer, payee, CASH, abs(float(taken_on)), spare_leg, Reason.PORTING)
        )
    client = network.agreements[leg].b
    stage.history.act("porting", client, -values[leg], counterparty=backup, agreement=spare_leg)

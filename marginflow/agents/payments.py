"""Paying trade flows and interest."""

from marginflow.policies.allocation.problem import CASH
from marginflow.policies.margin import DUST
from marginflow.sim.dues import oldest_first
from marginflow.sim.history import NOBODY
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.stage import Stage


def make_payments(stage: Stage, party: int) -> None:
    """Pay what is due as far as cash allows, buying a foreign currency where that is lacking."""
    dues = stage.dues[party]
    for currency in sorted({key[2] for key in dues.payments}):
        free = stage.free(party)
        budget = free[currency] + (currency != CASH and free[CASH] / stage.prices[currency])
        pay_in(stage, party, currency, float(budget))
    dues.clear_paid()


def pay_in(stage: Stage, party: int, currency: int, budget: float) -> None:
    """Spend up to `budget` of a currency on the payments due in it."""
    settlement = stage.settlement
    owed = {key: due for key, due in stage.dues[party].payments.items() if key[2] == currency}
    amounts = oldest_first(list(owed.values()), budget)
    if currency != CASH and (lacking := sum(amounts) - stage.free(party)[currency]) > DUST:
        outside, cost = settlement.ledger.outside, lacking * stage.prices[currency]
        settlement.book(Payment(party, outside, CASH, cost, NOBODY, Reason.EXCHANGE))
        settlement.book(Payment(outside, party, currency, lacking, NOBODY, Reason.EXCHANGE))
    for key, amount in zip(owed, amounts, strict=True):
        pay(stage, party, key, amount)


def pay(stage: Stage, party: int, due: tuple[int, Reason, int], amount: float) -> None:
    """Instruct an amount of the payment due under an agreement, for a reason, in a currency."""
    agreement, reason, currency = due
    if amount > DUST:
        receiver = stage.network.counterparty(agreement, party)
        stage.settlement.pay(Payment(party, receiver, currency, amount, agreement, reason))
    stage.dues[party].payments[due].reduce(amount)

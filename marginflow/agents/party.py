"""A dealer, client or SSA as a SimPy process. The kinds differ in terms, not in conduct."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from marginflow.agents.close_out import close_out_when_due
from marginflow.agents.collateral_desk import CollateralDesk
from marginflow.agents.payments import make_payments
from marginflow.agents.substitution import SubstitutionDesk
from marginflow.policies.allocation import AllocationPolicy
from marginflow.sim import messages
from marginflow.sim.stage import Stage


class Agent:
    """Waits for messages, and acts on each."""

    def __init__(self, stage: Stage, index: int, policy: AllocationPolicy) -> None:
        self.stage, self.index = stage, index
        self.dues = stage.dues[index]
        self.desk = CollateralDesk(stage, index, policy)
        self.substitutions = SubstitutionDesk(stage, index, policy)
        stage.clock.process(self._live())

    def call(self, counterparty: int, account: int, amount: float) -> None:
        """Make a margin call."""
        self.stage.post.send(counterparty, messages.MarginCall(account, amount))

    def announce_default(self, agreements: list[int]) -> None:
        """Tell the other party to each of these agreements, and stop performing under them."""
        for agreement in agreements:
            self._stop_performing(agreement)
            counterparty = self.stage.network.counterparty(agreement, self.index)
            self.stage.post.send(counterparty, messages.DefaultNotice(agreement))

    def on_call(self, call: messages.MarginCall) -> None:
        self.dues.add_call(self.stage.clock.day, call.account, call.amount)

    def on_payment_request(self, request: messages.PaymentRequest) -> None:
        self.dues.add_payment(self.stage.clock.day, request)

    def on_default_notice(self, notice: messages.DefaultNotice) -> None:
        self._stop_performing(notice.agreement)
        self.stage.clock.process(close_out_when_due(self.stage, notice.agreement))

    def pay(self, _: messages.PayNow) -> None:
        # Margin that is still owed is older than today's payments, and so comes before them.
        if not self.dues.margin:
            make_payments(self.stage, self.index)

    def allocate(self, _: messages.AllocateNow) -> None:
        self.desk.meet_dues()

    def _stop_performing(self, agreement: int) -> None:
        is_a = self.stage.network.agreements[agreement].a == self.index
        for currency, amount in self.dues.drop(agreement):
            self.stage.unpaid[agreement, currency] += -amount if is_a else amount

    def _live(self) -> Generator[simpy.Event, list[messages.Message], None]:
        settlement = self.stage.settlement
        handlers: dict[type[messages.Message], Callable[[Any], None]] = {
            messages.MarginCall: self.on_call,
            messages.PaymentRequest: self.on_payment_request,
            messages.DefaultNotice: self.on_default_notice,
            messages.Delivery: settlement.settle_delivery,
            messages.Return: settlement.settle_return,
            messages.Payment: settlement.settle_payment,
            messages.PayNow: self.pay,
            messages.AllocateNow: self.allocate,
            messages.SubstituteNow: self.substitutions.propose,
            messages.SubstitutionRequest: self.substitutions.consent,
            messages.SubstitutionConsent: self.substitutions.replace,
        }
        while True:
            for message in (yield self.stage.post.inbox(self.index)):
                handlers[type(message)](message)

"""The paying agent: works out the cash that falls due each day, and asks for it."""

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.margin import DUST
from marginflow.sim.history import NOBODY
from marginflow.sim.messages import Payment, PaymentRequest, Reason
from marginflow.sim.network import ACCOUNTS
from marginflow.sim.stage import Stage


class PayingAgent:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._interest: Floats = np.zeros(0)

    def note_overnight_cash(self) -> None:
        """Before the day's settlements. Interest stops at a default."""
        stage = self._stage
        cash = stage.settlement.settled[:, : stage.network.currencies]
        live = np.repeat(stage.live, ACCOUNTS)[:, np.newaxis]
        self._interest = cash * stage.market.interest[stage.clock.day] * live

    def request_payments(self) -> None:
        stage = self._stage
        self._pay_coupons()
        self._request_interest()
        flows = (column.tolist() for column in stage.books.payments(stage.clock.day))
        for agreement, currency, amount in zip(*flows, strict=True):
            self._request(agreement, Reason.TRADE_PAYMENT, currency, amount)
        for (agreement, reason), amount in sorted(stage.due_tomorrow.items()):
            self._request(agreement, reason, CASH, amount)
        stage.due_tomorrow.clear()

    def _request(self, index: int, reason: Reason, currency: int, amount_to_a: float) -> None:
        stage, agreement = self._stage, self._stage.network.agreements[index]
        payer = agreement.b if amount_to_a > 0 else agreement.a
        if stage.closed[index] or abs(amount_to_a) <= DUST:
            return
        if stage.live[index] or (
            not stage.defaulted[payer]
            and stage.clock.day < stage.stopped_on[index] + agreement.csa.pays_after_default
        ):
            stage.post.send(payer, PaymentRequest(index, reason, currency, abs(amount_to_a)))
        else:
            stage.unpaid[index, currency] += amount_to_a

    def _request_interest(self) -> None:
        network = self._stage.network
        for account, currency in np.argwhere(np.abs(self._interest) > DUST).tolist():
            amount, agreement = float(self._interest[account, currency]), account // ACCOUNTS
            if network.segregated[account]:  # the custodian has the cash, and pays for it
                poster = int(network.poster[account])
                self._pay_from_outside(poster, currency, amount, agreement, Reason.INTEREST)
            else:
                self._request(
                    agreement, Reason.INTEREST, currency, -amount if account % 2 else amount
                )

    def _pay_coupons(self) -> None:
        """Income goes to the owner, wherever the asset is: posting it gives none away."""
        stage = self._stage
        if (income := stage.market.income[stage.clock.day]).any():
            coupons = stage.settlement.owned() * income
            for party, asset in np.argwhere(np.abs(coupons) > DUST).tolist():
                currency, amount = int(stage.network.asset_currency[asset]), coupons[party, asset]
                self._pay_from_outside(party, currency, float(amount), NOBODY, Reason.COUPON)

    def _pay_from_outside(
        self, party: int, currency: int, amount: float, agreement: int, reason: Reason
    ) -> None:
        settlement = self._stage.settlement
        outside = settlement.ledger.outside
        sender, receiver = (outside, party) if amount > 0 else (party, outside)
        settlement.book(Payment(sender, receiver, currency, abs(amount), agreement, reason))

"""The valuation agent: works out, for all agreements at once, who should ask whom for what."""

from collections.abc import Sequence

import numpy as np

from marginflow.agents.party import Agent
from marginflow.arrays import Floats
from marginflow.policies.margin import DUST, MarginTerms, margin_call, margin_target
from marginflow.sim.messages import Payment, PaymentRequest, Reason
from marginflow.sim.network import ACCOUNTS, INITIAL_A, VARIATION_A, VARIATION_B
from marginflow.sim.recorder import Recorder
from marginflow.sim.settlement import NO_AGREEMENT
from marginflow.sim.stage import Stage


class ValuationAgent:
    """Only an agreement with something to do goes on to make a message."""

    def __init__(self, stage: Stage, agents: Sequence[Agent], recorder: Recorder) -> None:
        self._stage, self._agents, self._recorder = stage, agents, recorder
        agreements = stage.network.agreements
        self._call_every = np.array([each.csa.call_every for each in agreements], dtype=np.int64)
        self._currency = np.array([each.currency for each in agreements], dtype=np.int64)
        self._terms = np.zeros((len(MarginTerms._fields), len(agreements)))
        self.apply_triggers(range(len(agreements)))

    def apply_triggers(self, agreements: Sequence[int]) -> None:
        notches = self._stage.notches
        for index in agreements:
            agreement = self._stage.network.agreements[index]
            self._terms[:, index] = agreement.csa.terms(notches[agreement.a], notches[agreement.b])

    def make_calls(self) -> None:
        stage, day = self._stage, self._stage.clock.day
        calling = stage.live & (day % self._call_every == 0)
        for dues in stage.dues:
            dues.lapse(calling)

        terms = MarginTerms(*(self._terms * stage.prices[self._currency]))
        held = stage.haircut_values(stage.settlement.committed(slice(None)))
        target = margin_target(stage.market.values[day], terms)
        balance = held[:, VARIATION_B] - held[:, VARIATION_A]
        call = margin_call(target, balance, terms)
        required = np.column_stack([terms.segregated_amount_a, terms.segregated_amount_b])
        initial = required - held[:, INITIAL_A:]
        initial[np.abs(initial) <= DUST + 1e-13 * required] = 0.0

        # By account: positive asks its poster for more, negative asks its holder for a release.
        asked = np.column_stack([np.maximum(-call, 0), np.maximum(call, 0), initial])
        accounts = np.flatnonzero(asked * calling[:, np.newaxis])
        amounts = asked.reshape(-1)[accounts]
        asking = np.where(amounts > 0, accounts, accounts ^ 1)
        callers, called = stage.network.holder[asking], stage.network.poster[asking]
        for caller, party, account, amount in zip(
            callers.tolist(), called.tolist(), accounts.tolist(), abs(amounts).tolist(), strict=True
        ):
            self._agents[caller].call(party, account, amount)

        self._recorder.record_calls(
            calling,
            len(accounts),
            **terms._asdict(),
            target=target,
            balance=balance,
            call=call,
            initial_call_a=initial[:, 0],
            initial_call_b=initial[:, 1],
        )

    def overnight_interest(self) -> Floats:
        """[account, currency]: the interest on last night's cash. It stops at a default."""
        stage = self._stage
        cash = stage.settlement.settled[:, : stage.network.currencies]
        live = np.repeat(stage.live, ACCOUNTS)[:, np.newaxis]
        return np.asarray(cash * stage.market.interest[stage.clock.day] * live)

    def request_interest(self, interest: Floats) -> None:
        network = self._stage.network
        for account, currency in np.argwhere(np.abs(interest) > DUST).tolist():
            amount, agreement = float(interest[account, currency]), account // ACCOUNTS
            poster, holder = int(network.poster[account]), int(network.holder[account])
            if network.segregated[account]:  # the custodian has the cash, and pays for it
                self._pay_from_outside(poster, currency, amount, agreement, Reason.INTEREST)
            else:
                request = PaymentRequest(agreement, Reason.INTEREST, currency, abs(amount))
                self._stage.post.send(holder if amount > 0 else poster, request)

    def request_trade_payments(self) -> None:
        stage = self._stage
        payments = (column.tolist() for column in stage.market.payments(stage.clock.day))
        for index, currency, amount in zip(*payments, strict=True):
            agreement = stage.network.agreements[index]
            if stage.live[index]:
                request = PaymentRequest(index, Reason.TRADE_PAYMENT, currency, abs(amount))
                stage.post.send(agreement.b if amount > 0 else agreement.a, request)
            elif not stage.closed[index]:
                stage.unpaid[index, currency] += amount

    def pay_coupons(self) -> None:
        """Income goes to the owner, wherever the asset is: posting it gives none away."""
        stage, network, settlement = self._stage, self._stage.network, self._stage.settlement
        income = stage.market.income[stage.clock.day]
        for asset in np.flatnonzero(income).tolist():
            owned = settlement.owned(asset)
            currency = int(network.asset_currency[asset])
            for party in np.flatnonzero(np.abs(owned) > DUST).tolist():
                amount = float(owned[party] * income[asset])
                self._pay_from_outside(party, currency, amount, NO_AGREEMENT, Reason.COUPON)

    def _pay_from_outside(
        self, party: int, currency: int, amount: float, agreement: int, reason: Reason
    ) -> None:
        settlement = self._stage.settlement
        outside = settlement.ledger.outside
        sender, receiver = (outside, party) if amount > 0 else (party, outside)
        settlement.book(Payment(sender, receiver, currency, abs(amount), agreement, reason))

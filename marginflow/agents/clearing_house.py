"""A CCP: a party that also keeps a default fund, and manages its members' defaults."""

from collections import defaultdict
from collections.abc import Generator, Iterable

import numpy as np
import simpy

from marginflow.agents.close_out import close_out_day, set_off, settle
from marginflow.agents.default_fund import DefaultFund
from marginflow.agents.party import Agent
from marginflow.agents.porting import port
from marginflow.policies.allocation import AllocationPolicy
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.margin import DUST
from marginflow.sim import messages
from marginflow.sim.messages import Payment, Reason
from marginflow.sim.stage import Stage


class ClearingHouse(Agent):
    """Its cash is unlimited: it goes on paying survivors while a defaulter does not pay it."""

    def __init__(self, stage: Stage, index: int, policy: AllocationPolicy) -> None:
        super().__init__(stage, index, policy)
        rules = stage.network.parties[index].clearing
        assert rules is not None
        self.rules, self.fund = rules, DefaultFund(stage, index, rules)
        self._losses: dict[int, float] = defaultdict(float)
        """By defaulter: what today's close-outs have left beyond margin."""
        self._first_default = 0
        self._replenish_on: set[int] = set()

    def on_default_notice(self, notice: messages.DefaultNotice) -> None:
        port(self.stage, notice.agreement)
        self.stage.clock.process(self._close_out(notice.agreement))

    def end_day(self) -> None:
        super().end_day()
        day, rules = self.stage.clock.day, self.rules
        if self._losses:
            self._run_waterfall()
        if self.stage.defaulted[self.index]:
            self._give_back(self.fund.members)
            return
        if day in self._replenish_on:
            self.fund.replenish()
        if day == 0 or (rules.fund_every and day % rules.fund_every == 0):
            self.fund.size()

    def _close_out(self, account: int) -> Generator[simpy.Event, None, None]:
        stage, defaulted_on = self.stage, self.stage.clock.day
        yield close_out_day(stage, account)
        if stage.closed[account]:
            return
        winner = self._winner(account) if self.rules.auction else None
        cost = (
            0.0 if winner is None else self.rules.auction_cost * float(stage.required[account, 1])
        )
        claim = set_off(stage, account, owed_to_a=cost)
        if winner is not None:
            self._hand_over(account, winner, cost)
        member = stage.network.agreements[account].b
        if not self._losses:
            self._first_default = defaulted_on
        self._first_default = min(self._first_default, defaulted_on)
        self._losses[member] += 0.0
        if claim.debtor == member:  # it runs down the waterfall, with no recovery
            self._losses[member] += claim.paid + claim.lost
            claim = claim._replace(paid=0.0, lost=0.0)
        settle(stage, account, claim)

    def _winner(self, account: int) -> int | None:
        """The house account whose stress loss the book raises least, and so can bid the best."""
        stage, agreements = self.stage, self.stage.network.agreements
        bidders = [
            n
            for n in stage.network.agreements_of[self.index]
            if stage.live[n] and not stage.terminated[n] and agreements[n].client_leg is None
        ]
        if not bidders or stage.books.is_empty(account):
            return None
        moves = stage.outside.initial_margin.stress_losses(stage.clock.day, stage.books.matrix)
        before = moves[:, bidders].max(axis=0, initial=0.0)
        after = (moves[:, bidders] + moves[:, [account]]).max(axis=0, initial=0.0)
        return bidders[int(np.argmin((after - before).round(2)))]

    def _hand_over(self, account: int, winner: int, cost: float) -> None:
        """The winner is paid what it now owes on the book, and the cost on top."""
        stage = self.stage
        value = stage.value(account)
        stage.books.copy(account, winner)
        stage.books.drop(account)
        stage.owe(winner, self.index, value + cost, Reason.AUCTION)
        member, defaulter = (stage.network.agreements[n].b for n in (winner, account))
        stage.history.act("auction", member, cost, counterparty=defaulter, agreement=winner)

    def _run_waterfall(self) -> None:
        stage = self.stage
        self.fund.absorb(self._losses, self._first_default)
        self._give_back(self._losses)
        self._losses.clear()
        if self.rules.replenish_days is not None:
            self._replenish_on.add(stage.clock.day + self.rules.replenish_days)

    def _give_back(self, members: Iterable[int]) -> None:
        """The fund is no part of the CCP's estate, so its default too returns what is unused."""
        for member in members:
            for account, left in self.fund.release(member).items():
                if left > DUST:
                    self.stage.settlement.book(
                        Payment(self.index, member, CASH, left, account, Reason.DEFAULT_FUND)
                    )

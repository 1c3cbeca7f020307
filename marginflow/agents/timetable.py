"""A day, in order."""

from collections import Counter
from collections.abc import Generator, Sequence

import simpy

from marginflow.agents.credit_events import CreditEvents, Script
from marginflow.agents.party import Agent
from marginflow.agents.valuation import ValuationAgent
from marginflow.sim.clock import Phase
from marginflow.sim.messages import AllocateNow, Message, PayNow, SubstituteNow
from marginflow.sim.recorder import Recorder
from marginflow.sim.stage import Stage

Process = Generator[simpy.Event, None, None]

MAX_TURNS = 1000
"""How often in one phase a party may pass on what has just reached it."""
_ROUND_TRIP = 3
"""Ticks for a prompt to arrive and for the transfers that it causes to settle."""


class Timetable:
    """The process that moves a path through its days and prompts the agents."""

    def __init__(
        self, stage: Stage, agents: Sequence[Agent], recorder: Recorder, script: Script
    ) -> None:
        self._stage, self._agents, self._recorder = stage, agents, recorder
        self._valuation = ValuationAgent(stage, agents, recorder)
        self._credit_events = CreditEvents(stage, agents, self._valuation, script)
        network = stage.network
        self._can_run_short = not network.unlimited_cash.all() or not network.cash_only.all()

    def run(self, days: int) -> None:
        """Run day 0 to day `days`."""
        clock = self._stage.clock
        clock.run(clock.process(self._days(days)))
        self._stage.settlement.check()

    def _days(self, days: int) -> Process:
        stage, clock, valuation = self._stage, self._stage.clock, self._valuation
        for day in range(days + 1):
            yield clock.until(day, Phase.OPEN)
            clock.day = day
            self._credit_events.apply()
            stage.mark_to_market()
            interest = valuation.overnight_interest()

            # Transfers that are due arrive by themselves, in Phase.SETTLEMENT.
            yield clock.until(day, Phase.PAYMENTS)
            if day:
                valuation.pay_coupons()
                valuation.request_interest(interest)
                valuation.request_trade_payments()
                yield clock.timeout(_ROUND_TRIP)
                yield from self._take_turns(PayNow())

            yield clock.until(day, Phase.CALLS)
            valuation.make_calls()

            yield clock.until(day, Phase.ALLOCATION)
            yield from self._take_turns(AllocateNow())
            for agent in self._agents:
                if agent.substitutions.accounts and not stage.defaulted[agent.index]:
                    stage.post.send(agent.index, SubstituteNow())

            # Close-outs that are due take place by themselves, in Phase.CLOSE_OUT.
            yield clock.until(day, Phase.BOOKS)
            self._recorder.record_day()

    def _take_turns(self, prompt: Message) -> Process:
        """Prompt every party that owes something, and again while more reaches one that still does.

        A party first waits for those whose transfers to it settle at once, unless all are waiting.
        Those prompted together act on what they had beforehand, so no order of names can matter.
        """
        stage, credited = self._stage, self._stage.settlement.credited
        waiting = {party for party, dues in enumerate(stage.dues) if dues}
        turns: Counter[int] = Counter()
        while waiting:
            ready = waiting - self._paid_at_once_by(waiting) or waiting
            credited.clear()
            for party in ready:
                stage.post.send(party, prompt)
            turns.update(ready)
            yield stage.clock.timeout(_ROUND_TRIP)
            topped_up = {p for p in credited if p < len(stage.dues) and stage.dues[p]}
            if spent := {party for party in topped_up if turns[party] >= MAX_TURNS}:
                stage.warnings.add(
                    f"Same-day transfers were still going round after {MAX_TURNS} turns. "
                    "What was left stayed due, as a shortfall."
                )
            waiting = (waiting - ready) | (topped_up - spent)

    def _paid_at_once_by(self, parties: set[int]) -> set[int]:
        if not self._can_run_short:
            return set()
        stage, counterparty = self._stage, self._stage.network.counterparty
        creditors = set()
        for party in parties:
            dues = stage.dues[party]
            creditors |= {counterparty(agreement, party) for agreement, _, _ in dues.payments}
            for due in dues.margin.values():
                if stage.settlement.settles_at_once(due.agreement):
                    creditors.add(counterparty(due.agreement, party))
        return creditors

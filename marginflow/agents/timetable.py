"""A day, in order."""

from collections.abc import Generator, Sequence

import numpy as np
import simpy

from marginflow.agents.credit_events import CreditEvents, Script
from marginflow.agents.fire_sales import PriceImpact, VolatileHaircuts
from marginflow.agents.fixed_point import clear_at_fixed_point
from marginflow.agents.mechanism import Mechanism
from marginflow.agents.party import Agent
from marginflow.agents.paying_agent import PayingAgent
from marginflow.agents.turns import ROUND_TRIP, take_turns
from marginflow.agents.valuation import ValuationAgent
from marginflow.sim.clock import Phase
from marginflow.sim.messages import AllocateNow, PayNow, RaiseCashNow, SubstituteNow
from marginflow.sim.recorder import Recorder
from marginflow.sim.stage import Stage

Process = Generator[simpy.Event, None, None]


class Timetable:
    """The process that moves a path through its days and prompts the agents."""

    def __init__(
        self,
        stage: Stage,
        agents: Sequence[Agent],
        recorder: Recorder,
        script: Script,
        more: Sequence[Mechanism] = (),
    ) -> None:
        self._stage, self._agents, self._recorder = stage, agents, recorder
        self._valuation, self._paying = ValuationAgent(stage, agents, recorder), PayingAgent(stage)
        self._credit_events = CreditEvents(stage, agents, script)
        self._at_fixed_point = stage.network.rules.payments == "fixed_point"
        self._can_raise_cash = any(agent.treasury.has_means for agent in agents)
        self._mechanisms: list[Mechanism] = [*agents, *more, self._credit_events.failures]
        if stage.network.rules.haircut_sensitivity:
            self._mechanisms.append(VolatileHaircuts(stage))
        if np.isfinite(stage.network.depth).any():
            self._mechanisms.append(PriceImpact(stage))

    def run(self, days: int) -> None:
        """Run day 0 to day `days`."""
        clock = self._stage.clock
        clock.run(clock.process(self._days(days)))
        self._stage.settlement.check()

    def _days(self, days: int) -> Process:
        stage, clock = self._stage, self._stage.clock
        for day in range(days + 1):
            yield clock.until(day, Phase.OPEN)
            clock.day = day
            self._credit_events.apply()
            stage.mark_to_market()
            for mechanism in self._mechanisms:
                mechanism.open_day()
            self._paying.note_overnight_cash()

            # Transfers that are due arrive by themselves, in Phase.SETTLEMENT.
            yield clock.until(day, Phase.PAYMENTS)
            if day:
                yield from self._payments()

            yield clock.until(day, Phase.CALLS)
            self._valuation.make_calls()

            yield clock.until(day, Phase.ALLOCATION)
            yield from self._allocation()

            # Close-outs that are due take place by themselves, in Phase.CLOSE_OUT.
            yield clock.until(day, Phase.BOOKS)
            self._credit_events.terminate_agreements()
            for mechanism in self._mechanisms:
                mechanism.end_day()
            self._recorder.record_day()

    def _payments(self) -> Process:
        self._paying.request_payments()
        yield self._stage.clock.timeout(ROUND_TRIP)
        if not self._at_fixed_point:  # there, payments clear together with the day's margin
            yield from take_turns(self._stage, self._agents, PayNow())

    def _allocation(self) -> Process:
        stage = self._stage
        if self._at_fixed_point:
            rules = stage.network.rules
            clear_at_fixed_point(stage, self._agents, rules.alpha, rules.beta)
            yield stage.clock.timeout(ROUND_TRIP)
        yield from take_turns(stage, self._agents, AllocateNow())
        if self._can_raise_cash:
            yield from take_turns(stage, self._agents, RaiseCashNow())
        recalls = stage.network.rules.recalls
        for agent in self._agents:
            if (agent.substitutions.accounts or (recalls and agent.dues)) and not stage.defaulted[
                agent.index
            ]:
                stage.post.send(agent.index, SubstituteNow())

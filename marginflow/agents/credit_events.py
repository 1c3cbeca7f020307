"""Puts each morning's rating changes and defaults into effect."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from marginflow.agents.party import Agent
from marginflow.agents.valuation import ValuationAgent
from marginflow.market.credit import CreditEvent
from marginflow.ratings import UNRATED
from marginflow.sim.stage import Default, RatingChange, Stage

TOLERATED = 0.01
"""An overdue amount up to this is no default."""


@dataclass(frozen=True, slots=True)
class ScriptedEvent:
    party: int
    notch: int | None
    """The new rating, or None for a default."""


Script = Mapping[int, Sequence[ScriptedEvent]]
"""Scripted events by day."""


class CreditEvents:
    def __init__(
        self, stage: Stage, agents: Sequence[Agent], valuation: ValuationAgent, script: Script
    ) -> None:
        self._stage, self._agents, self._valuation, self._script = stage, agents, valuation, script
        self._names = [party.name for party in stage.network.parties]
        self._index = {name: index for index, name in enumerate(self._names)}

    def apply(self) -> None:
        stage, day = self._stage, self._stage.clock.day
        failing: dict[int, str] = {}
        for event in stage.credit.advance(day) if day else []:
            if event.kind == "default":
                failing[self._index[event.party]] = "credit"
            else:
                self._rerate(self._index[event.party], event.notch, "credit")
        for scripted in self._script.get(day, ()):
            if stage.defaulted[scripted.party] or scripted.party in failing:
                continue
            if scripted.notch is None:
                failing[scripted.party] = "scripted"
            else:
                self._rerate(scripted.party, scripted.notch, "scripted")
        # Judged on last night's books, so that today's defaults excuse nobody.
        for party, dues in enumerate(stage.dues):
            if dues and self._is_past_cure(party):
                failing.setdefault(party, "liquidity")
        if failing:
            self._fail(failing)

    def _is_past_cure(self, party: int) -> bool:
        stage = self._stage
        overdue: dict[int, float] = defaultdict(float)
        for due, rate in stage.dues[party].priced(stage.prices):
            cure_days = stage.network.agreements[due.agreement].csa.cure_days
            overdue[due.agreement] += rate * due.due_by(stage.clock.day - cure_days)
        return max(overdue.values()) > TOLERATED

    def _rerate(self, party: int, notch: int, cause: str) -> None:
        stage, day, old = self._stage, self._stage.clock.day, self._stage.notches[party]
        if notch == old:
            return
        stage.notches[party] = notch
        stage.rating_changes.append(RatingChange(day, party, old, notch, cause))
        stage.market.rerate(self._names[party], day, notch)
        self._valuation.apply_triggers(stage.network.agreements_of[party])
        if cause != "credit":
            is_down = old != UNRATED and notch > old
            event = CreditEvent(self._names[party], "downgrade" if is_down else "upgrade", notch)
            stage.credit.observe(day, event)

    def _fail(self, failing: Mapping[int, str]) -> None:
        stage, day = self._stage, self._stage.clock.day
        stopped = np.zeros_like(stage.live)
        for party, cause in sorted(failing.items()):
            name = self._names[party]
            stage.defaulted[party] = True
            stage.defaults.append(Default(day, party, cause))
            stage.market.default(name, day)
            if cause != "credit":
                stage.credit.observe(day, CreditEvent(name, "default", stage.notches[party]))
            agreements = [n for n in stage.network.agreements_of[party] if stage.live[n]]
            stopped[agreements] = True
            self._agents[party].announce_default(agreements)
        stage.live &= ~stopped
        stage.settlement.cancel(stopped)

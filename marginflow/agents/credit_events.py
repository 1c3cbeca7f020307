"""Puts each morning's rating changes and defaults into effect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from marginflow.agents.close_out import terminate
from marginflow.agents.failures import Failures
from marginflow.agents.party import Agent
from marginflow.market.credit import CreditEvent
from marginflow.ratings import UNRATED
from marginflow.sim.history import NOBODY
from marginflow.sim.stage import Stage


@dataclass(frozen=True, slots=True)
class ScriptedEvent:
    party: int
    notch: int | None
    """The new rating, or None for a default."""


Script = Mapping[int, Sequence[ScriptedEvent]]
"""Scripted events by day."""


class CreditEvents:
    def __init__(self, stage: Stage, agents: Sequence[Agent], script: Script) -> None:
        self._stage, self._agents, self._script = stage, agents, script
        self.failures = Failures(stage)
        self._names = [party.name for party in stage.network.parties]
        self._index = {name: index for index, name in enumerate(self._names)}

    def apply(self) -> None:
        stage, day = self._stage, self._stage.clock.day
        failing: dict[int, tuple[str, int]] = {}
        for event in stage.outside.credit.advance(day) if day else []:
            if event.kind == "default":
                failing[self._index[event.party]] = "credit", NOBODY
            else:
                self._rerate(self._index[event.party], event.notch, "credit")
        for scripted in self._script.get(day, ()):
            if stage.defaulted[scripted.party] or scripted.party in failing:
                continue
            if scripted.notch is None:
                failing[scripted.party] = "scripted", NOBODY
            else:
                self._rerate(scripted.party, scripted.notch, "scripted")
        # Judged on last night's books, so that today's defaults excuse nobody.
        if failing := self.failures.this_morning() | failing:
            self._fail(failing)

    def terminate_agreements(self) -> None:
        """End the agreements whose termination triggers have fired, at today's values."""
        stage = self._stage
        ending = stage.terms.ends[0] & stage.live & ~stage.terminated
        if ending.any():
            stage.terminated |= ending
            stage.settlement.cancel(ending)
            for agreement in np.flatnonzero(ending).tolist():
                terminate(stage, agreement)

    def _rerate(self, party: int, notch: int, cause: str) -> None:
        stage, day, old = self._stage, self._stage.clock.day, self._stage.notches[party]
        if notch == old:
            return
        stage.notches[party] = notch
        notches = 0 if old == UNRATED else old - notch
        stage.history.add(
            "rating_changes",
            party=party,
            old_rating=old,
            new_rating=notch,
            notches=notches,
            cause=cause,
        )
        stage.market.rerate(self._names[party], day, notch)
        stage.terms.update(stage.network.agreements_of[party])
        if cause != "credit":
            event = CreditEvent(
                self._names[party], "downgrade" if notches < 0 else "upgrade", notch
            )
            stage.outside.credit.observe(day, event)

    def _fail(self, failing: Mapping[int, tuple[str, int]]) -> None:
        stage, day = self._stage, self._stage.clock.day
        stopped = np.zeros_like(stage.live)
        for party, (cause, trigger) in sorted(failing.items()):
            name, agreements = self._names[party], stage.network.agreements_of[party]
            stage.defaulted[party] = True
            stage.history.add("defaults", party=party, cause=cause, trigger=trigger)
            stage.market.default(name, day)
            if cause != "credit":
                stage.outside.credit.observe(
                    day, CreditEvent(name, "default", stage.notches[party])
                )
            for agreement in agreements:
                stage.stop_paying(agreement)
            live = [agreement for agreement in agreements if stage.live[agreement]]
            stopped[live] = True
            self._agents[party].announce_default(live)
        stage.live &= ~stopped
        stage.stopped_on[stopped] = day
        stage.settlement.cancel(stopped)

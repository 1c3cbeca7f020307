"""Passing on, within one phase, what has just arrived."""

from collections import Counter
from collections.abc import Generator

import simpy

from marginflow.sim.messages import Message
from marginflow.sim.stage import Stage

MAX_TURNS = 1000
"""How often in one phase a party may pass on what has just reached it."""
ROUND_TRIP = 3
"""Ticks for a prompt to arrive and for the transfers that it causes to settle."""


def take_turns(stage: Stage, prompt: Message) -> Generator[simpy.Event, None, None]:
    """Prompt every party that owes something, and again while more reaches one that still does.

    A party first waits for those whose transfers to it settle at once, unless all are waiting.
    Those prompted together act on what they had beforehand.
    """
    credited = stage.settlement.credited
    waiting = {party for party, dues in enumerate(stage.dues) if dues}
    turns: Counter[int] = Counter()
    while waiting:
        ready = waiting - _paid_at_once_by(stage, waiting) or waiting
        credited.clear()
        for party in ready:
            stage.post.send(party, prompt)
        turns.update(ready)
        yield stage.clock.timeout(ROUND_TRIP)
        topped_up = {party for party in credited if party < len(stage.dues) and stage.dues[party]}
        if spent := {party for party in topped_up if turns[party] >= MAX_TURNS}:
            stage.history.warnings.add(
                f"Same-day transfers had not converged after {MAX_TURNS} turns, and what was left "
                'stayed due as a shortfall. Set liquidity.payments to "fixed_point" to clear them.'
            )
        waiting = (waiting - ready) | (topped_up - spent)


def _paid_at_once_by(stage: Stage, parties: set[int]) -> set[int]:
    creditors: set[int] = set()
    if stage.network.can_run_short:
        counterparty = stage.network.counterparty
        for party in parties:
            dues = stage.dues[party]
            creditors |= {counterparty(agreement, party) for agreement, _, _ in dues.payments}
            for due in dues.margin.values():
                if stage.settlement.settles_at_once(due.agreement):
                    creditors.add(counterparty(due.agreement, party))
    return creditors

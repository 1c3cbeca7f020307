"""The valuation agent: works out, for all agreements at once, who should call whom for what."""

from collections.abc import Sequence

import numpy as np

from marginflow.agents.disputes import Disputes
from marginflow.agents.party import Agent
from marginflow.arrays import Flags, Floats
from marginflow.policies.margin import DUST, MarginTerms, margin_call, margin_target
from marginflow.sim.network import ACCOUNTS, INITIAL_A, INITIAL_B, VARIATION_A, VARIATION_B
from marginflow.sim.recorder import Recorder
from marginflow.sim.stage import Stage


class ValuationAgent:
    """Only an agreement with something to do goes on to make a message."""

    def __init__(self, stage: Stage, agents: Sequence[Agent], recorder: Recorder) -> None:
        self._stage, self._agents, self._recorder = stage, agents, recorder
        network = stage.network
        self._disputes = Disputes(stage)
        self._call_every = np.array([each.csa.call_every for each in network.agreements])
        houses = (network.parties[each.a].clearing for each in network.agreements)
        triggers = [house.intraday_trigger if house else None for house in houses]
        self._intraday_trigger = np.array(triggers, dtype=np.float64)
        """NaN, which nothing exceeds, where there are no intraday calls."""

    def make_calls(self) -> None:
        stage, day = self._stage, self._stage.clock.day
        terms = stage.terms.today(stage.prices)
        held = stage.haircut_values(stage.settlement.committed(slice(None)))
        target = margin_target(stage.values(), terms)
        balance = held[:, VARIATION_B] - held[:, VARIATION_A]
        call = margin_call(target, balance, terms)
        modelled, initial = self._initial_margin(terms, held)

        margined = stage.live & ~stage.terminated
        intraday = margined & (day > 0) & (call > self._intraday_trigger * held[:, INITIAL_B])
        calling = margined & (day % self._call_every == 0) | intraday
        disputed = self._disputes.withheld(calling, call, balance, terms)
        self._announce(intraday, call, disputed)
        for dues in stage.dues:
            dues.lapse(calling)
        # By account: positive asks its poster for more, negative asks its holder for a release.
        asked = np.column_stack([np.maximum(-call, 0), np.maximum(call, 0), initial])
        calls = self._send((asked * calling[:, np.newaxis]).reshape(-1))

        self._recorder.record_calls(
            calling,
            calls,
            **terms._asdict(),
            model_margin_a=modelled[:, 0],
            model_margin_b=modelled[:, 1],
            target=target,
            balance=balance,
            call=call,
            disputed=disputed,
            intraday=intraday,
            initial_call_a=initial[:, 0],
            initial_call_b=initial[:, 1],
        )

    def _initial_margin(self, terms: MarginTerms, held: Floats) -> tuple[Floats, Floats]:
        """[agreement, side]: the models' margin, and the calls on the segregated accounts."""
        stage = self._stage
        modelled = stage.outside.initial_margin.required(stage.clock.day, stage.books.matrix)
        required = modelled + np.column_stack(
            [terms.segregated_amount_a, terms.segregated_amount_b]
        )
        stage.required[stage.live] = required[stage.live]
        calls = required - held[:, INITIAL_A:]
        return modelled, np.where(np.abs(calls) > DUST + 1e-13 * required, calls, 0.0)

    def _announce(self, intraday: Flags, call: Floats, disputed: Floats) -> None:
        stage = self._stage
        stage.settlement.urgent = set(np.flatnonzero(intraday).tolist())
        for index in sorted(stage.settlement.urgent):
            ccp, member = stage.network.agreements[index].a, stage.network.agreements[index].b
            stage.history.act(
                "intraday_call", ccp, call[index], counterparty=member, agreement=index
            )
        stage.disputed = {
            ACCOUNTS * index + int(call[index] > 0): float(disputed[index])
            for index in np.flatnonzero(disputed).tolist()
        }

    def _send(self, asked: Floats) -> int:
        network, accounts = self._stage.network, np.flatnonzero(asked)
        asking = np.where(asked[accounts] > 0, accounts, accounts ^ 1)
        columns = network.holder[asking], network.poster[asking], accounts, np.abs(asked[accounts])
        for caller, called, account, amount in zip(*(c.tolist() for c in columns), strict=True):
            self._agents[caller].call(called, account, amount)
        return len(accounts)

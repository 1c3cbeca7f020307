"""Reads one day's figures off the stage."""

from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.sim import measures
from marginflow.sim.network import ACCOUNTS, INITIAL_A, INITIAL_B, VARIATION_A, VARIATION_B
from marginflow.sim.stage import Stage


class PartyBooks(NamedTuple):
    """[party], at market value in the scenario's currency."""

    liquidity_need: Floats
    cash: Floats
    hqla: Floats
    posted: Floats
    received: Floats
    reused: Floats
    margin_called: Floats
    shortfall: Floats
    unsecured: Floats
    funding_cost: Floats


class AgreementBooks(NamedTuple):
    """[agreement], seen from A."""

    value: Floats
    collateral: Floats
    in_flight: Floats
    initial_margin_a: Floats
    initial_margin_b: Floats
    shortfall: Floats
    unpaid: Floats
    default_fund: Floats


class Books:
    """The end-of-day figures of one path."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        network = stage.network
        self._opening_pools = network.holdings
        self._opening_shortfall = np.zeros(len(network.parties))
        self._pledged = [
            ACCOUNTS * party.repo_line.agreement + VARIATION_B
            for party in network.parties
            if party.repo_line
        ]

    def parties(self, years_to_next_day: float) -> PartyBooks:
        stage, network, currencies = (
            self._stage,
            self._stage.network,
            self._stage.network.currencies,
        )
        pools, prices = stage.settlement.ledger.pools, stage.prices
        held = stage.settlement.settled * prices
        posted = network.by_poster @ held
        reusable = network.by_holder @ (held * network.reusable[:, np.newaxis])
        reused = np.minimum(posted, reusable)
        funded = posted - reused
        funded[:, :currencies] = (posted - reusable)[:, :currencies]
        shortfall = np.array([dues.total(prices) if dues else 0.0 for dues in stage.dues])
        called = np.array([dues.called for dues in stage.dues])
        return PartyBooks(
            liquidity_need=self._liquidity_need(shortfall),
            cash=pools[:, :currencies] @ prices[:currencies],
            hqla=((pools * prices) @ network.hqla.T).min(axis=1),
            posted=posted.sum(axis=1),
            received=network.by_holder @ held.sum(axis=1),
            reused=reused.sum(axis=1),
            margin_called=called * (stage.clock.day > 0),
            shortfall=shortfall,
            unsecured=measures.unsecured(stage),
            funding_cost=(funded * stage.costs(slice(None))).sum(axis=1) * years_to_next_day,
        )

    def agreements(self) -> AgreementBooks:
        stage, settlement = self._stage, self._stage.settlement
        settled = stage.haircut_values(settlement.settled)
        in_flight = stage.haircut_values(settlement.incoming - settlement.outgoing)
        shortfall = np.zeros(len(settled))
        for dues in filter(None, stage.dues):
            for due, rate in dues.priced(stage.prices):
                shortfall[due.agreement] += due.amount * rate
        return AgreementBooks(
            value=stage.values(),
            collateral=settled[:, VARIATION_B] - settled[:, VARIATION_A],
            in_flight=in_flight[:, VARIATION_B] - in_flight[:, VARIATION_A],
            initial_margin_a=settled[:, INITIAL_A],
            initial_margin_b=settled[:, INITIAL_B],
            shortfall=shortfall,
            unpaid=stage.receivables(),
            default_fund=stage.fund,
        )

    def _liquidity_need(self, shortfall: Floats) -> Floats:
        """The net outflow since the end of day 0, before anything borrowed or sold to meet it."""
        stage, currencies = self._stage, self._stage.network.currencies
        pools = stage.settlement.ledger.pools - stage.raised
        pools[stage.network.poster[self._pledged]] += stage.settlement.committed(self._pledged)
        if stage.clock.day == 0:
            self._opening_pools, self._opening_shortfall = pools, shortfall
        outflow = (self._opening_pools - pools) * stage.prices
        cash_out = outflow[:, :currencies].sum(axis=1) + shortfall - self._opening_shortfall
        # Cash that comes in can stand in for securities that go out, but not the other way round.
        need = cash_out + np.maximum(outflow[:, currencies:].sum(axis=1), 0.0)
        return np.where(stage.defaulted, 0.0, np.maximum(need, 0.0))

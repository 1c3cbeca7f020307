"""Reads one day's figures off the stage."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from marginflow.arrays import Floats, Ints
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


class Books:
    """The end-of-day figures of one path."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        network = stage.network
        ones = np.ones(len(network.poster))
        self._by_poster = self._summing(network.poster, ones)
        self._by_holder = self._summing(network.holder, ones)
        self._reusable = self._summing(network.holder, network.reusable)
        self._opening_pools = stage.settlement.ledger.pools.copy()
        self._opening_shortfall = np.zeros(len(network.parties))

    def parties(self, years_to_next_day: float) -> PartyBooks:
        stage, currencies = self._stage, self._stage.network.currencies
        pools, prices = stage.settlement.ledger.pools, stage.prices
        held = stage.settlement.settled * prices
        posted, reusable = self._by_poster @ held, self._reusable @ held
        reused = np.minimum(posted, reusable)
        funded = posted - reused
        funded[:, :currencies] = (posted - reusable)[:, :currencies]

        shortfall = np.array([dues.total(prices) if dues else 0.0 for dues in stage.dues])
        called = np.array([dues.called for dues in stage.dues])
        if stage.clock.day == 0:
            self._opening_pools, self._opening_shortfall = pools.copy(), shortfall
            called[:] = 0.0
        outflow = (self._opening_pools - pools) * prices
        cash_out = outflow[:, :currencies].sum(axis=1) + shortfall - self._opening_shortfall
        # Cash that comes in can stand in for securities that go out, but not the other way round.
        need = cash_out + np.maximum(outflow[:, currencies:].sum(axis=1), 0.0)
        return PartyBooks(
            liquidity_need=np.where(stage.defaulted, 0.0, np.maximum(need, 0.0)),
            cash=pools[:, :currencies] @ prices[:currencies],
            hqla=((pools * prices) @ stage.network.hqla.T).min(axis=1),
            posted=posted.sum(axis=1),
            received=self._by_holder @ held.sum(axis=1),
            reused=reused.sum(axis=1),
            margin_called=called,
            shortfall=shortfall,
            unsecured=self._unsecured(held.sum(axis=1)),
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
            value=self.values(),
            collateral=settled[:, VARIATION_B] - settled[:, VARIATION_A],
            in_flight=in_flight[:, VARIATION_B] - in_flight[:, VARIATION_A],
            initial_margin_a=settled[:, INITIAL_A],
            initial_margin_b=settled[:, INITIAL_B],
            shortfall=shortfall,
            unpaid=self._unpaid(),
        )

    def values(self) -> Floats:
        stage = self._stage
        return np.where(stage.closed, 0.0, stage.market.values[stage.clock.day])

    def _unpaid(self) -> Floats:
        return self._stage.unpaid @ self._stage.prices[: self._stage.network.currencies]

    def _unsecured(self, held: Floats) -> Floats:
        """What each party would have open, before recovery, if its counterparties failed now."""
        segregated = self._stage.network.segregated
        commingled = np.where(segregated, 0.0, held).reshape(-1, ACCOUNTS)
        safe = np.where(segregated, held, 0.0).reshape(-1, 2, 2).sum(axis=1)
        claim = self.values() + self._unpaid()
        claim += commingled[:, VARIATION_A] - commingled[:, VARIATION_B]
        open_claims = np.zeros_like(commingled)
        open_claims[:, :2] = np.maximum(np.column_stack([-claim, claim]) - safe, 0.0)
        return np.asarray(self._by_holder @ open_claims.reshape(-1))

    def _summing(self, party: Ints, weights: Floats) -> sparse.csr_array:
        shape = (len(self._stage.network.parties), len(party))
        return sparse.csr_array((weights, (party, np.arange(len(party)))), shape=shape)

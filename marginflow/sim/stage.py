"""The state of one path, which the agents share."""

from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.market import MarketPath
from marginflow.market.credit import CreditPath
from marginflow.sim.clock import Clock
from marginflow.sim.dues import Dues
from marginflow.sim.network import ACCOUNTS, Network
from marginflow.sim.post import Post
from marginflow.sim.settlement import Settlement


class Default(NamedTuple):
    day: int
    party: int
    cause: str


class RatingChange(NamedTuple):
    day: int
    party: int
    old: int
    new: int
    cause: str


class Loss(NamedTuple):
    day: int
    party: int
    counterparty: int
    agreement: int
    amount: float
    value: float
    """The agreement's value to the party at close-out, with unpaid flows."""
    collateral: float
    """What covered it, at market value. Negative where the party had posted too much."""


class Stage:
    """The clock, the post and the books, with today's market and what has happened so far."""

    def __init__(
        self, network: Network, market: MarketPath, credit: CreditPath, detail: bool
    ) -> None:
        self.network, self.market, self.credit = network, market, credit
        self.clock = Clock()
        self.post = Post(self.clock, len(network.parties))
        self.settlement = Settlement(network, self.clock, self.post, keep_journal=detail)
        self.dues = [Dues() for _ in network.parties]

        self.notches = [party.notch for party in network.parties]
        self.defaulted = np.zeros(len(network.parties), dtype=np.bool_)
        self.live = np.ones(len(network.agreements), dtype=np.bool_)
        """[agreement]: neither party has defaulted."""
        self.closed = np.zeros(len(network.agreements), dtype=np.bool_)
        self.unpaid = np.zeros((len(network.agreements), network.currencies))
        """[agreement, currency]: payments owed to A that a default has stopped."""

        self.prices: Floats = market.prices[0]
        self.counts: Floats = network.counts
        """[account, asset]: 1 less today's haircuts."""

        self.defaults: list[Default] = []
        self.rating_changes: list[RatingChange] = []
        self.losses: list[Loss] = []
        self.warnings: set[str] = set()

    def mark_to_market(self) -> None:
        day = self.clock.day
        self.prices = self.market.prices[day]
        counts, extra = self.network.counts, self.market.extra_haircut[day]
        self.counts = np.clip(counts - extra, 0, 1) * (counts > 0) if extra.any() else counts

    def haircut_values(self, quantities: Floats) -> Floats:
        """[account, asset] quantities to [agreement, slot] haircut values."""
        return ((quantities * self.counts) @ self.prices).reshape(-1, ACCOUNTS)

    def free(self, party: int) -> Floats:
        """[asset]: the quantities that a party can give up now."""
        quantities = np.maximum(self.settlement.ledger.pools[party], 0.0)
        if self.network.unlimited_cash[party]:
            quantities[: self.network.currencies] = np.inf
        return quantities

    def costs(self, parties: int | slice) -> Floats:
        """The yearly cost of giving up one unit of market value, with today's currency spreads."""
        costs: Floats = self.network.cost[parties].copy()
        costs[..., : self.network.currencies] += self.market.collateral_spread[self.clock.day]
        return costs

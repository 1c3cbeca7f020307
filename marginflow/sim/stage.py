"""The state of one path, which the agents share."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Dates, Floats
from marginflow.market import MarketPath, Shifts
from marginflow.market.credit import CreditPath
from marginflow.policies.initial_margin import InitialMarginPath
from marginflow.sim.clock import Clock
from marginflow.sim.dues import Dues
from marginflow.sim.history import History
from marginflow.sim.messages import Reason
from marginflow.sim.network import ACCOUNTS, Network
from marginflow.sim.post import Post
from marginflow.sim.settlement import Settlement
from marginflow.sim.terms import TermsInForce
from marginflow.sim.trade_books import TradeBooks


@dataclass(frozen=True)
class Surroundings:
    """What a path takes from outside the network."""

    market: MarketPath
    credit: CreditPath
    initial_margin: InitialMarginPath
    stream: Callable[[str, str], np.random.Generator]
    """This path's random stream for a purpose and a name."""
    dates: Dates
    bid_offer: Shifts
    """The moves whose sizes add up to the cost of replacing a book."""


class Stage:
    """The clock, the post and the books, with today's market and what has happened so far."""

    def __init__(self, network: Network, outside: Surroundings, detail: bool) -> None:
        parties, agreements = len(network.parties), len(network.agreements)
        self.network, self.outside, self.market = network, outside, outside.market
        self.clock = Clock()
        self.post = Post(self.clock, parties)
        self.history = History(self.clock, parties)
        self.settlement = Settlement(network, self.clock, self.post, keep_journal=detail)
        self.dues = [Dues() for _ in network.parties]
        self.books = TradeBooks(self.market, network.currencies)

        self.notches = [party.notch for party in network.parties]
        self.terms = TermsInForce(network, self.notches)
        self.defaulted = np.zeros(parties, dtype=np.bool_)
        self.live = np.ones(agreements, dtype=np.bool_)
        """[agreement]: neither party has defaulted."""
        self.stopped_on = np.full(agreements, -1)
        """[agreement]: the day on which one did."""
        self.terminated = np.zeros(agreements, dtype=np.bool_)
        self.closed = np.zeros(agreements, dtype=np.bool_)

        self.unpaid = np.zeros((agreements, network.currencies))
        """[agreement, currency]: payments owed to A that a default has stopped."""
        self.due_tomorrow: dict[tuple[int, Reason], float] = defaultdict(float)
        """By agreement and reason: amounts owed to A that have arisen too late to be paid today."""
        self.disputed: dict[int, float] = {}
        """By account: how much of today's call its poster's own valuation does not bear out."""
        self.required = np.zeros((agreements, 2))
        """[agreement, side]: the segregated initial margin that is required today."""
        self.fund = np.zeros(agreements)
        """[agreement]: what is left of a member's contribution to its CCP's default fund."""
        self.loans = np.zeros(agreements)
        """[agreement]: what B has drawn on a line from A, with interest."""
        self.raised = np.zeros_like(network.holdings)
        """[party, asset]: the net quantities that borrowing and sales have brought in."""
        self.sold = np.zeros(len(network.assets))
        """[asset]: the market value sold today."""
        self.price_impact = np.zeros_like(self.market.prices)
        """[day, asset]: what sales have taken off the logarithm of each price."""

        self.prices: Floats = self.market.prices[0]
        self.extra_haircut: Floats = np.zeros(len(network.assets))
        self.counts: Floats = network.counts
        """[account, asset]: 1 less today's haircuts."""
        self._spread_moves: tuple[int, Floats] | None = None

    def mark_to_market(self) -> None:
        self.prices = self.market.prices[self.clock.day]
        self.extra_haircut, self.counts = np.zeros_like(self.prices), self.network.counts
        self.raise_haircuts(self.market.extra_haircut[self.clock.day])

    def raise_haircuts(self, extra: Floats) -> None:
        """Add to each asset's haircuts, for today."""
        if extra.any():
            self.extra_haircut = self.extra_haircut + extra
            self.counts = np.maximum(self.network.counts - self.extra_haircut, 0.0)

    def values(self) -> Floats:
        """[agreement]: today's value to A of its trades and loans."""
        return np.where(self.closed, 0.0, self.books.values(self.clock.day) + self.loans)

    def value(self, agreement: int) -> float:
        """One of `values`, for an agreement that is not closed."""
        trades = self.books.held_by(agreement, self.market.values[self.clock.day])
        return float(trades + self.loans[agreement])

    def receivables(self) -> Floats:
        """[agreement]: payments owed to A that have been stopped, or are not yet asked for."""
        owed = self.unpaid @ self.prices[: self.network.currencies]
        for (agreement, _), amount in self.due_tomorrow.items():
            owed[agreement] += amount
        return owed

    def take_receivable(self, agreement: int) -> float:
        """Clear one agreement's receivable, for it to be netted."""
        owed = float(self.unpaid[agreement] @ self.prices[: self.network.currencies])
        self.unpaid[agreement] = 0.0
        return owed + sum(self.due_tomorrow.pop((agreement, reason), 0.0) for reason in Reason)

    def stop_paying(self, agreement: int) -> None:
        """Drop both sides' dues under an agreement. Payments among them are kept as unpaid."""
        sides = self.network.agreements[agreement]
        for party, sign in ((sides.a, -1), (sides.b, 1)):
            for currency, amount in self.dues[party].drop(agreement):
                self.unpaid[agreement, currency] += sign * amount

    def spread_moves(self, day: int) -> Floats:
        """[move, agreement]: what each bid-offer move does to the original trades."""
        if self._spread_moves is None or self._spread_moves[0] != day:
            self._spread_moves = day, self.market.shifted_values(day, self.outside.bid_offer)
        return self._spread_moves[1]

    def owe(self, agreement: int, debtor: int, amount: float, reason: Reason) -> None:
        """Have a party pay an amount under an agreement tomorrow; if negative, be paid it."""
        to_a = self.network.agreements[agreement].b == debtor
        self.due_tomorrow[agreement, reason] += amount if to_a else -amount

    def haircut_values(self, quantities: Floats) -> Floats:
        """[account, asset] quantities to [agreement, slot] haircut values."""
        return ((quantities * self.counts) @ self.prices).reshape(-1, ACCOUNTS)

    def free(self, party: int) -> Floats:
        """[asset]: the quantities that a party can give up now."""
        quantities: Floats = np.maximum(self.settlement.ledger.pools[party], 0.0)
        if self.network.unlimited_cash[party]:
            quantities[: self.network.currencies] = np.inf
        return quantities

    def costs(self, parties: int | slice) -> Floats:
        """The yearly cost of giving up one unit of market value, with today's currency spreads."""
        costs: Floats = self.network.cost[parties].copy()
        costs[..., : self.network.currencies] += self.market.collateral_spread[self.clock.day]
        return costs

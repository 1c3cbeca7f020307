"""A party's collateral desk: turns what it owes into an allocation, and that into transfers."""

from functools import cached_property

import numpy as np

from marginflow.agents.call_sheet import CallSheet
from marginflow.agents.payments import make_payments, pay_in
from marginflow.arrays import Floats
from marginflow.policies.allocation import AllocationPolicy
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.margin import DUST
from marginflow.sim.dues import Due
from marginflow.sim.network import ACCOUNTS, INITIAL_A
from marginflow.sim.stage import Stage


class CollateralDesk:
    def __init__(self, stage: Stage, party: int, policy: AllocationPolicy) -> None:
        self._stage, self._party, self._policy = stage, party, policy
        self._dues, self._settlement = stage.dues[party], stage.settlement
        network = stage.network
        mine = network.agreements_of[party]
        self._takes_more_than_cash = {
            account
            for agreement in mine
            for account in range(ACCOUNTS * agreement, ACCOUNTS * (agreement + 1))
            if not network.cash_only[account]
        }
        held = [network.variation_account(agreement, party) ^ 1 for agreement in mine]
        self._limited = [account for account in held if 0 < network.reusable[account] < 1]

    def meet_dues(self) -> None:
        """Instruct all that the party can of what it owes."""
        self._restore_reuse_limits()
        if self._cash_will_do():
            self._meet_in_cash()
        else:
            for account, due in self._dues.margin.items():
                self._return_from_custody(account, due)
            self._dues.clear_paid()
            self._restore_reuse_limits()
            if self._dues:
                self._allocate()
        self._dues.clear_paid()

    def _cash_will_do(self) -> bool:
        """Whether there is nothing to choose: every call takes only cash, and there is enough."""
        stage, dues, other = self._stage, self._dues, self._takes_more_than_cash
        if not other.isdisjoint(dues.margin):
            return False
        if stage.counts is not stage.network.counts and dues.margin:
            return False  # a haircut shock may reach cash too
        return bool(
            stage.network.unlimited_cash[self._party]
            or dues.total(stage.prices) <= self._settlement.ledger.pools[self._party, CASH]
        )

    def _meet_in_cash(self) -> None:
        settlement, dues = self._settlement, self._dues
        for account, due in dues.margin.items():
            amount, held_in = due.amount, self._returned_from(account)
            if held_in is not None and (held := settlement.committed_of(held_in, CASH)) > DUST:
                returned = held if amount >= held - DUST else amount
                settlement.return_in_kind(held_in, CASH, returned)
                amount -= returned
            if amount > DUST and held_in != account:
                settlement.deliver(account, CASH, amount)
        dues.margin = {}
        if dues.payments:
            make_payments(self._stage, self._party)

    def _returned_from(self, account: int) -> int | None:
        """The account out of which a call on `account` is met first, by returning collateral."""
        if account % ACCOUNTS < INITIAL_A:
            return account ^ 1
        return account if self._stage.network.holder[account] == self._party else None

    def _return_from_custody(self, account: int, due: Due) -> None:
        """Collateral that was never the holder's to use goes back pro rata, with no choice made."""
        if (held_in := self._returned_from(account)) is None:
            return
        stage, at_hand = self._stage, self._settlement.at_hand(held_in)
        values = at_hand * stage.prices * stage.counts[held_in]
        if (value := values.sum()) > DUST:
            share = 1.0 if due.amount >= value - DUST else due.amount / value
            for asset in np.flatnonzero(values > DUST).tolist():
                self._settlement.return_in_kind(held_in, asset, float(share * at_hand[asset]))
            due.reduce(share * value)
        if held_in == account:
            due.reduce(due.amount)  # an initial margin account is all in custody

    def _restore_reuse_limits(self) -> None:
        """A return leaves less that may be re-used, so free stock goes back into custody."""
        if not self._limited:
            return
        settlement, accounts = self._settlement, self._limited
        locked = 1 - self._stage.network.reusable[accounts, np.newaxis]
        missing = locked * settlement.committed(accounts) - settlement.at_hand(accounts)
        for row, asset in np.argwhere(missing > DUST).tolist():
            quantity = min(missing[row, asset], self._stage.free(self._party)[asset])
            settlement.lock(accounts[row], asset, float(quantity))

    @cached_property
    def _sheet(self) -> CallSheet:
        return CallSheet(self._stage, self._party)

    def _allocate(self) -> None:
        sheet, prices, settlement = self._sheet, self._stage.prices, self._settlement
        problem = sheet.problem()
        assigned = self._policy(problem)
        in_cash = _share_in_cash(assigned, problem.supply, assigned[sheet.is_return].sum(axis=0))
        met = (assigned * problem.counts).sum(axis=1)

        for row, asset in np.argwhere(assigned[: len(sheet.accounts)] > DUST).tolist():
            account, price = sheet.accounts[row], float(prices[asset])
            quantity = float(assigned[row, asset]) / price
            if not sheet.is_return[row]:
                settlement.deliver(account, asset, quantity)
                continue
            if (in_lieu := quantity * float(in_cash[asset])) > 0:
                settlement.return_in_cash(account ^ 1, asset, in_lieu, price)
            if quantity > in_lieu:
                settlement.return_in_kind(account ^ 1, asset, quantity - in_lieu)
        for row in np.flatnonzero(met).tolist():
            if row < len(sheet.accounts):
                self._dues.margin[sheet.accounts[row]].reduce(float(met[row]))
            else:
                currency = row - len(sheet.accounts)
                pay_in(self._stage, self._party, currency, float(met[row] / prices[currency]))


def _share_in_cash(assigned: Floats, supply: Floats, returned: Floats) -> Floats:
    """[asset]: the share of its returns that the party has no stock for."""
    noise = DUST + 1e-12 * assigned.sum()
    excess = assigned.sum(axis=0) - supply
    excess[CASH] = 0.0
    share = np.divide(excess, returned, out=np.zeros_like(excess), where=returned > 0)
    return np.where(excess > noise, np.where(excess >= returned - noise, 1.0, share), 0.0)

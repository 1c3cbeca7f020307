"""Instructs, settles and cancels transfers, and so keeps the collateral accounts."""

from array import array

import numpy as np

from marginflow.arrays import Flags, Floats, cells
from marginflow.policies.allocation.problem import CASH
from marginflow.sim.clock import DAY, Clock, Phase
from marginflow.sim.ledger import Ledger
from marginflow.sim.messages import Delivery, Message, Payment, Reason, Return, Transfer
from marginflow.sim.network import ACCOUNTS, Network
from marginflow.sim.post import Post

_SETTLEMENT = Clock.time(0, Phase.SETTLEMENT)


class Settlement:
    """The only writer of the ledger.

    An asset leaves its sender when the transfer is instructed, and reaches the receiver when the
    message arrives. `settled`, `incoming` and `outgoing` are quantities by account and asset.
    """

    def __init__(self, network: Network, clock: Clock, post: Post, keep_journal: bool) -> None:
        self._network, self._clock, self._post = network, clock, post
        self._poster: list[int] = network.poster.tolist()
        self._holder: list[int] = network.holder.tolist()
        self._locked: list[float] = (1 - network.reusable).tolist()
        self._lag = [agreement.csa.settlement_lag for agreement in network.agreements]
        self._keep_journal = keep_journal
        self.ledger = Ledger(network.holdings, len(self._poster))
        self.settled = network.posted.copy()
        self.incoming = np.zeros_like(self.settled)
        self.outgoing = np.zeros_like(self.settled)
        self._settled, self._incoming = cells(self.settled), cells(self.incoming)
        self._outgoing = cells(self.outgoing)
        self._in_lieu = np.zeros_like(self.settled)
        """The part of `outgoing` that is on its way as cash."""
        self._cash_in_flight: list[Return] = []
        self.urgent: set[int] = set()
        """The agreements whose transfers settle at once today, whatever their lag."""
        self.journal = array("d")
        """Transfers end to end: day, sender, receiver, asset, quantity, agreement, reason."""
        self.credited: set[int] = set()
        """The parties that have received something since this was last cleared."""
        for account, asset in np.argwhere(self.settled).tolist():
            self._take_in(self.ledger.outside, account, asset, self._settled[account, asset])

    def committed(self, accounts: int | slice | list[int]) -> Floats:
        """What accounts will hold once everything in flight has settled."""
        return self.settled[accounts] + self.incoming[accounts] - self.outgoing[accounts]

    def committed_of(self, account: int, asset: int) -> float:
        cell = account, asset
        held: float = self._settled[cell] + self._incoming[cell] - self._outgoing[cell]
        return held

    def owned(self) -> Floats:
        """[party, asset]: what it has free or has posted, less what it must one day give back."""
        as_holder = self._network.by_holder @ self._holders_share(slice(None))
        as_poster = self._network.by_poster @ self._posters_share(slice(None))
        owned: Floats = self.ledger.pools + as_holder + as_poster
        # Cash in lieu that is in flight is as much its receiver's as a return in kind is.
        for returned in self._cash_in_flight:
            owned[returned.receiver, CASH] += returned.quantity
        return owned

    def owned_by(self, party: int) -> Floats:
        """One row of `owned`, without going through everybody's accounts."""
        posted = np.flatnonzero(self._network.poster == party)
        as_holder = self._holders_share((posted ^ 1).tolist()).sum(axis=0)
        as_poster = self._posters_share(posted.tolist()).sum(axis=0)
        owned: Floats = self.ledger.pools[party] + as_holder + as_poster
        owned[CASH] += sum(each.quantity for each in self._cash_in_flight if each.receiver == party)
        return owned

    def at_hand(self, accounts: int | slice | list[int]) -> Floats:
        """What the holder can return without drawing on its pool.

        That includes collateral still on its way in, which settles before the return does.
        """
        return self.ledger.in_custody[accounts] + self.incoming[accounts]

    def settles_at_once(self, agreement: int) -> bool:
        return not (self._lag[agreement] and self._clock.day) or agreement in self.urgent

    def deliver(
        self, account: int, asset: int, quantity: float, reason: Reason = Reason.DELIVERY
    ) -> None:
        poster, holder = self._poster[account], self._holder[account]
        self.ledger.move(poster, self.ledger.transit, asset, quantity)
        self._incoming[account, asset] += quantity
        self._send(Delivery(poster, holder, asset, quantity, account // ACCOUNTS, reason, account))

    def return_in_kind(
        self, account: int, asset: int, quantity: float, reason: Reason = Reason.RETURN
    ) -> None:
        ledger, poster, holder = self.ledger, self._poster[account], self._holder[account]
        custody = ledger.custody(account)
        at_hand = ledger.cell[custody, asset] + self._incoming[account, asset]
        from_custody = quantity if self._locked[account] == 1 else min(quantity, at_hand)
        if from_custody:
            ledger.move(custody, ledger.transit, asset, from_custody)
        ledger.move(holder, ledger.transit, asset, quantity - from_custody)
        self._outgoing[account, asset] += quantity
        agreement = account // ACCOUNTS
        self._send(
            Return(holder, poster, asset, quantity, agreement, reason, account, asset, quantity)
        )

    def return_in_cash(self, account: int, asset: int, quantity: float, price: float) -> None:
        """Pay the market value of collateral that the holder has re-used."""
        poster, holder, cash = self._poster[account], self._holder[account], quantity * price
        self.ledger.move(holder, self.ledger.transit, CASH, cash)
        self._outgoing[account, asset] += quantity
        self._in_lieu[account, asset] += quantity
        agreement, reason = account // ACCOUNTS, Reason.CASH_IN_LIEU
        returned = Return(holder, poster, CASH, cash, agreement, reason, account, asset, quantity)
        self._cash_in_flight.append(returned)
        self._send(returned)

    def pay(self, payment: Payment) -> None:
        """Instruct a payment, which settles on the next tick."""
        self.ledger.move(payment.sender, self.ledger.transit, payment.asset, payment.quantity)
        self._post.send(payment.receiver, payment)

    def book(self, payment: Payment) -> None:
        """Settle a payment here and now, whatever the sender has."""
        self.ledger.move(payment.sender, payment.receiver, payment.asset, payment.quantity)
        self._note(payment)

    def settle_payment(self, payment: Payment) -> None:
        self.ledger.move(self.ledger.transit, payment.receiver, payment.asset, payment.quantity)
        self._note(payment)

    def settle_delivery(self, delivery: Delivery) -> None:
        account, asset, quantity = delivery.account, delivery.asset, delivery.quantity
        self._incoming[account, asset] -= quantity
        self._settled[account, asset] += quantity
        self._take_in(self.ledger.transit, account, asset, quantity)
        self._note(delivery)

    def settle_return(self, returned: Return) -> None:
        self.ledger.move(self.ledger.transit, returned.receiver, returned.asset, returned.quantity)
        self._land(returned)
        self._settled[returned.account, returned.posted_asset] -= returned.posted_quantity
        self._note(returned)

    def lock(self, account: int, asset: int, quantity: float) -> None:
        """Move collateral from its holder's pool back into custody."""
        self.ledger.move(self._holder[account], self.ledger.custody(account), asset, quantity)

    def cancel(self, agreements: Flags) -> None:
        """Undo these agreements' unsettled transfers."""

        def is_void(message: Message) -> bool:
            return isinstance(message, Transfer) and bool(agreements[message.agreement])

        transit = self.ledger.transit
        for transfer in self._post.withdraw(is_void):
            assert isinstance(transfer, Delivery | Return)  # payments never wait overnight
            account, asset, quantity = transfer.account, transfer.asset, transfer.quantity
            if isinstance(transfer, Delivery):
                self._incoming[account, asset] -= quantity
            else:
                self._land(transfer)
            if isinstance(transfer, Return) and transfer.posted_asset == asset:
                self._take_in(transit, account, asset, quantity)
            else:
                self.ledger.move(transit, transfer.sender, asset, quantity)

    def close(self, account: int, kept: float) -> None:
        """Empty an account. Its holder keeps the share `kept` of what is in custody."""
        ledger, poster, holder = self.ledger, self._poster[account], self._holder[account]
        for asset in np.flatnonzero(ledger.in_custody[account]).tolist():
            quantity = float(ledger.in_custody[account, asset])
            ledger.move(ledger.custody(account), holder, asset, quantity)
            if (released := quantity * (1 - kept)) > 0:
                agreement = account // ACCOUNTS
                self.book(Payment(holder, poster, asset, released, agreement, Reason.CLOSE_OUT))
        self.settled[account] = 0.0

    def port(self, source: int, target: int) -> None:
        """Hand an account to another agreement, with whatever it has in custody."""
        ledger = self.ledger
        for asset in np.flatnonzero(ledger.in_custody[source]).tolist():
            quantity = float(ledger.in_custody[source, asset])
            ledger.move(ledger.custody(source), ledger.custody(target), asset, quantity)
        self.settled[target] += self.settled[source]
        self.settled[source] = 0.0

    def check(self) -> None:
        """Raise unless every asset is accounted for. This ends the path's settlement."""
        in_transit = np.zeros(self.settled.shape[1])
        for transfer in self._post.withdraw(lambda message: isinstance(message, Transfer)):
            assert isinstance(transfer, Transfer)
            in_transit[transfer.asset] += transfer.quantity
        self.ledger.check(in_transit)

    def _holders_share(self, accounts: slice | list[int]) -> Floats:
        """Negative: what the holder has taken into its pool, and must give back."""
        return self.at_hand(accounts) - self.committed(accounts)

    def _posters_share(self, accounts: slice | list[int]) -> Floats:
        return self.committed(accounts) + self.outgoing[accounts] - self._in_lieu[accounts]

    def _send(self, transfer: Transfer) -> None:
        lag, day = self._lag[transfer.agreement], self._clock.day
        if lag and day and transfer.agreement not in self.urgent:
            self._post.send(transfer.receiver, transfer, _SETTLEMENT + (day + lag) * DAY)
        else:
            self._post.send(transfer.receiver, transfer)

    def _land(self, returned: Return) -> None:
        """Count a return as no longer in flight."""
        self._outgoing[returned.account, returned.posted_asset] -= returned.posted_quantity
        if returned.asset != returned.posted_asset:
            self._in_lieu[returned.account, returned.posted_asset] -= returned.posted_quantity
            self._cash_in_flight.remove(returned)

    def _take_in(self, source: int, account: int, asset: int, quantity: float) -> None:
        """Put what must stay in custody there, and the rest in the holder's pool."""
        ledger, locked = self.ledger, self._locked[account]
        # Custody is negative where the holder has returned collateral that was still in flight.
        missing = -ledger.cell[ledger.custody(account), asset]
        if not (locked or missing):
            ledger.move(source, self._holder[account], asset, quantity)
            return
        if locked:
            held = self._settled[account, asset] - self._outgoing[account, asset]
            missing += locked * max(held, 0.0)
        to_custody = quantity if locked == 1 else min(max(missing, 0.0), quantity)
        ledger.move(source, ledger.custody(account), asset, to_custody)
        ledger.move(source, self._holder[account], asset, quantity - to_custody)

    def _note(self, transfer: Transfer) -> None:
        self.credited.add(transfer.receiver)
        if self._keep_journal:
            self.journal.extend(
                (
                    self._clock.day,
                    transfer.sender,
                    transfer.receiver,
                    transfer.asset,
                    transfer.quantity,
                    transfer.agreement,
                    transfer.reason,
                )
            )

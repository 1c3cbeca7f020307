"""Swapping posted collateral for cheaper assets, where the agreement allows it.

The poster proposes, the holder sends back as much as it still has, and the poster delivers the
same haircut value. Both legs settle together, so the account is never short.
"""

import numpy as np

from marginflow.agents.call_sheet import hqla_headroom, room_under_limits
from marginflow.arrays import Floats
from marginflow.policies.allocation import AllocationPolicy
from marginflow.policies.allocation.substitution import Postings, Substitutes
from marginflow.policies.margin import DUST
from marginflow.sim.messages import Reason, SubstituteNow, SubstitutionConsent, SubstitutionRequest
from marginflow.sim.network import ACCOUNTS, INITIAL_A
from marginflow.sim.stage import Stage


class SubstitutionDesk:
    def __init__(self, stage: Stage, party: int, policy: AllocationPolicy) -> None:
        self._stage, self._party = stage, party
        self._policy = policy if isinstance(policy, Substitutes) else None
        network = stage.network
        self.accounts: list[int] = []
        """The party's own accounts in which it may substitute."""
        for agreement in network.agreements_of[party]:
            if self._policy and network.agreements[agreement].csa.substitution:
                account = network.variation_account(agreement, party)
                initial = [account + INITIAL_A] * int(
                    network.takes_initial_margin[account + INITIAL_A]
                )
                self.accounts += [n for n in (account, *initial) if not network.cash_only[n]]
        self._offered = np.zeros(len(network.assets))
        self._offered_on = -1

    def propose(self, _: SubstituteNow) -> None:
        stage, network = self._stage, self._stage.network
        if self._policy is None or stage.dues[self._party]:
            return
        wanted, offered = self._policy.substitute(self._postings())
        self._offered, self._offered_on = np.zeros_like(self._offered), stage.clock.day
        for row in np.flatnonzero(wanted.any(axis=1)).tolist():
            account = self.accounts[row]
            agreement = network.agreements[account // ACCOUNTS]
            side = agreement.csa.b if account % 2 else agreement.csa.a
            minimum = side.at(stage.notches[self._party]).mta * stage.prices[agreement.currency]
            if wanted[row] @ stage.counts[account] > max(minimum - DUST, DUST):
                request = SubstitutionRequest(
                    account, self._quantities(wanted[row]), self._quantities(offered[row])
                )
                self._offered += request.offered
                stage.post.send(int(network.holder[account]), request)

    def consent(self, request: SubstitutionRequest) -> None:
        stage, account = self._stage, request.account
        available = stage.settlement.at_hand(account)
        if not stage.network.segregated[account]:
            promised = self._offered if self._offered_on == stage.clock.day else 0.0
            available += np.maximum(stage.free(self._party) - promised, 0.0)
        given = np.minimum(request.wanted, available)
        given[given * stage.prices <= DUST] = 0.0
        if given.any():
            for asset in np.flatnonzero(given).tolist():
                quantity = float(given[asset])
                stage.settlement.return_in_kind(account, asset, quantity, Reason.SUBSTITUTION)
            worth = stage.prices * stage.counts[account]
            replacement = request.offered * (given @ worth) / (request.wanted @ worth)
            poster = int(stage.network.poster[account])
            stage.post.send(poster, SubstitutionConsent(account, replacement))

    def replace(self, consent: SubstitutionConsent) -> None:
        for asset in np.flatnonzero(consent.replacement).tolist():
            quantity = float(consent.replacement[asset])
            self._stage.settlement.deliver(consent.account, asset, quantity, Reason.SUBSTITUTION)

    def _postings(self) -> Postings:
        stage, settlement, accounts = self._stage, self._stage.settlement, self.accounts
        agreements = [account // ACCOUNTS for account in accounts]
        calls_today = [
            stage.live[n] and stage.clock.day % stage.network.agreements[n].csa.call_every == 0
            for n in agreements
        ]
        settled = np.maximum(settlement.settled[accounts] - settlement.outgoing[accounts], 0.0)
        committed = settlement.committed(accounts) * stage.prices
        supply = stage.free(self._party) * stage.prices
        on_its_way_back = settlement.outgoing[accounts].sum(axis=0) * stage.prices
        return Postings(
            counts=stage.counts[accounts],
            posted=settled * stage.prices * np.array(calls_today)[:, np.newaxis],
            room=np.array(
                [
                    room_under_limits(stage, n, held, 0.0)
                    for n, held in zip(accounts, committed, strict=True)
                ]
            ),
            supply=supply,
            cost=stage.costs(self._party),
            hqla=stage.network.hqla,
            headroom=hqla_headroom(stage, self._party, supply + on_its_way_back),
        )

    def _quantities(self, values: Floats) -> Floats:
        return np.divide(values, self._stage.prices, out=np.zeros_like(values), where=values > DUST)

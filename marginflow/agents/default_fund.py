"""A CCP's default fund: its size, its use in the waterfall, and its refilling."""

from collections.abc import Mapping

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.margin import DUST
from marginflow.policies.rules import ClearingRules
from marginflow.policies.waterfall import Resources, fund_size, run_waterfall
from marginflow.sim.messages import Reason
from marginflow.sim.stage import Stage


class DefaultFund:
    """Arrays here are by member account. Day 0's contributions are already paid in."""

    def __init__(self, stage: Stage, ccp: int, rules: ClearingRules) -> None:
        self._stage, self._ccp, self._rules = stage, ccp, rules
        agreements = stage.network.agreements
        self._accounts = np.array(
            [n for n, each in enumerate(agreements) if each.a == ccp], dtype=int
        )
        self._members = np.array([agreements[n].b for n in self._accounts], dtype=int)
        self.members: list[int] = np.unique(self._members).tolist()
        self._given = np.array([agreements[n].default_fund for n in self._accounts], dtype=float)
        self._contribution = np.zeros(len(self._accounts))
        self._assessed = np.zeros(len(self._accounts))
        self._skin = rules.skin_in_the_game
        self._haircut_until = 0

    def size(self) -> None:
        """Set contributions. Those not given share the rest of the fund by their stress losses."""
        stage, live = self._stage, self._stage.live[self._accounts]
        sized, new = np.isnan(self._given) & live, np.nan_to_num(self._given) * live
        if sized.any():
            moves = stage.outside.initial_margin.stress_losses(stage.clock.day, stage.books.matrix)
            beyond = (
                np.maximum(moves[:, self._accounts] - stage.required[self._accounts, 1], 0) * live
            )
            by_member = beyond @ (self._members[:, np.newaxis] == np.unique(self._members))
            rest = max(fund_size(by_member, self._rules.fund_rule) - new.sum(), 0.0)
            weights = beyond.max(axis=0, initial=0.0) * sized
            weights = weights if weights.any() else sized * 1.0
            new += rest * weights / weights.sum()
        change = np.maximum(new - self._contribution, -stage.fund[self._accounts]) * live
        self._contribution = np.where(live, new, self._contribution)
        self._collect(change, "fund_contribution")

    def replenish(self) -> None:
        """Survivors and the CCP restore what they had put in, and assessments start afresh."""
        stage = self._stage
        lacking = (self._contribution - stage.fund[self._accounts]) * stage.live[self._accounts]
        self._collect(np.maximum(lacking, 0.0), "replenishment")
        self._skin, self._assessed[:] = self._rules.skin_in_the_game, 0.0

    def absorb(self, losses: Mapping[int, float], since: int) -> None:
        """Run today's losses, by defaulter, down the waterfall. `since` is the first default's day.

        Each defaulter's own contribution meets its own loss. The rest share each layer pro rata.
        """
        stage, accounts = self._stage, self._accounts
        left = {}
        for defaulter, loss in sorted(losses.items()):
            own = stage.fund[accounts] * (self._members == defaulter)
            used = min(loss, float(own.sum()))
            stage.fund[accounts] -= own * (used / own.sum() if used else 0.0)
            self._record(defaulter, "defaulter_fund", defaulter, used)
            left[defaulter] = loss - used
        if (total := sum(left.values())) <= DUST:
            return

        taken, uncovered = run_waterfall(total, self._resources(since))
        self._skin -= float(taken.skin_in_the_game[0])
        stage.fund[accounts] -= taken.survivor_fund
        self._assessed += taken.assessment
        if taken.gains_haircut.any():
            self._haircut_until = stage.clock.day
        self._charge(taken.assessment, Reason.ASSESSMENT)
        self._charge(taken.gains_haircut, Reason.GAINS_HAIRCUT)
        for layer, amounts in [*taken._asdict().items(), ("uncovered", np.array([uncovered]))]:
            is_the_ccps = layer in ("skin_in_the_game", "uncovered")
            borne = np.bincount([self._ccp] if is_the_ccps else self._members, amounts)
            for party in np.flatnonzero(borne).tolist():
                for defaulter, loss in left.items():
                    self._record(defaulter, layer, party, float(borne[party]) * loss / total)

    def release(self, member: int) -> dict[int, float]:
        """By account, what is left of a member's contributions once all are closed out."""
        stage, accounts = self._stage, self._accounts[self._members == member]
        if not stage.closed[accounts].all():
            return {}
        left = dict(zip(accounts.tolist(), stage.fund[accounts].tolist(), strict=True))
        stage.fund[accounts] = 0.0
        return left

    def _resources(self, since: int) -> Resources:
        stage, live = self._stage, self._stage.live[self._accounts]
        gains = np.zeros(len(live))
        if self._rules.gains_haircut:
            first = max(since - 1, self._haircut_until)  # no day's gain is cut twice
            gains = np.maximum(-stage.books.gains(first, stage.clock.day)[self._accounts], 0.0)
        assessable = self._rules.assessment_cap * self._contribution - self._assessed
        return Resources(
            skin_in_the_game=np.array([self._skin]),
            survivor_fund=stage.fund[self._accounts] * live,
            assessment=np.maximum(assessable, 0.0) * live,
            gains_haircut=gains * live,
        )

    def _collect(self, amounts: Floats, action: str) -> None:
        stage = self._stage
        stage.fund[self._accounts] += amounts
        if stage.clock.day:
            self._charge(amounts, Reason.DEFAULT_FUND)
        for row in np.flatnonzero(np.abs(amounts) > DUST).tolist():
            member, account = int(self._members[row]), int(self._accounts[row])
            stage.history.act(
                action, member, amounts[row], counterparty=self._ccp, agreement=account
            )

    def _charge(self, amounts: Floats, reason: Reason) -> None:
        for row in np.flatnonzero(amounts).tolist():
            member, account = int(self._members[row]), int(self._accounts[row])
            self._stage.owe(account, member, float(amounts[row]), reason)

    def _record(self, defaulter: int, layer: str, party: int, amount: float) -> None:
        history = self._stage.history
        if amount > DUST:
            history.add(
                "waterfall",
                ccp=self._ccp,
                defaulter=defaulter,
                layer=layer,
                party=party,
                amount=amount,
            )
            if party != defaulter:
                history.lose(party, defaulter, amount)

"""Figures for each party that are worked out from all its agreements."""

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.margin import margin_target
from marginflow.sim.network import ACCOUNTS, VARIATION_A, VARIATION_B
from marginflow.sim.stage import Stage


def unsecured(stage: Stage) -> Floats:
    """What each would have open, before recovery, if all its counterparties failed now."""
    claim, segregated = _claims(stage)
    return _to_parties(
        stage, np.maximum(claim - segregated[:, 1], 0), np.maximum(-claim - segregated[:, 0], 0)
    )


def net_worth(stage: Stage) -> Floats:
    """The market value of what each owns and is owed, less what it owes."""
    owed = stage.values() + stage.receivables() - stage.fund
    for party, dues in enumerate(stage.dues):
        for (agreement, _, currency), due in dues.payments.items():
            sign = -1 if stage.network.agreements[agreement].a == party else 1
            owed[agreement] += sign * due.amount * stage.prices[currency]
    return stage.settlement.owned() @ stage.prices + _to_parties(stage, owed, -owed)


def downgrade_outflow(stage: Stage) -> Floats:
    """The collateral and termination payments that a three-notch downgrade would cost each."""
    values, now = stage.values(), stage.terms.today(stage.prices)
    claim, _ = _claims(stage)
    outflows = []
    for side, sign in enumerate((-1, 1)):
        then = stage.terms.if_downgraded(side, stage.prices)
        variation = sign * (margin_target(values, then) - margin_target(values, now))
        initial = (
            then.segregated_amount_b - now.segregated_amount_b
            if side
            else then.segregated_amount_a - now.segregated_amount_a
        )
        margin = np.maximum(variation, 0) + np.maximum(initial, 0)
        outflow = np.where(stage.terms.ends[1 + side], np.maximum(sign * claim, 0), margin)
        outflows.append(outflow * (stage.live & ~stage.terminated))
    return _to_parties(stage, *outflows)


def _claims(stage: Stage) -> tuple[Floats, Floats]:
    """A's claim net of unsegregated collateral, and [agreement, side] what each has segregated."""
    held, segregated = stage.settlement.settled @ stage.prices, stage.network.segregated
    commingled = np.where(segregated, 0.0, held).reshape(-1, ACCOUNTS)
    claim = stage.values() + stage.receivables()
    claim += commingled[:, VARIATION_A] - commingled[:, VARIATION_B]
    return claim, np.where(segregated, held, 0.0).reshape(-1, 2, 2).sum(axis=1)


def _to_parties(stage: Stage, of_a: Floats, of_b: Floats) -> Floats:
    sides, parties = stage.network.poster.reshape(-1, ACCOUNTS), len(stage.dues)
    totals = np.bincount(sides[:, 0], of_a, parties) + np.bincount(sides[:, 1], of_b, parties)
    return np.asarray(totals, dtype=np.float64)

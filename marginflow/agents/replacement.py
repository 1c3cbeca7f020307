"""Survivors replace the trades that they have lost."""

import numpy as np

from marginflow.ratings import UNRATED
from marginflow.sim.messages import Reason
from marginflow.sim.stage import Stage


def replace_trades(stage: Stage, lost: int) -> None:
    """Each living side takes the same position again, with the best-rated dealer that it faces.

    It pays the position's value and a bid-offer cost. With no such dealer it stays unhedged.
    """
    network, agreement = stage.network, stage.network.agreements[lost]
    if not network.rules.replace_trades or agreement.is_financing or stage.books.is_empty(lost):
        return
    value = stage.value(lost)
    for party, sign in ((agreement.a, 1.0), (agreement.b, -1.0)):
        if stage.defaulted[party] or network.parties[party].clearing:
            continue
        if (new := _best_dealer_agreement(stage, party)) is None:
            stage.history.act("unreplaced", party, sign * value, agreement=lost)
            continue
        cost = _bid_offer(stage, lost)
        stage.books.copy(lost, new, sign if network.agreements[new].a == party else -sign)
        stage.owe(new, party, sign * value + cost, Reason.REPLACEMENT)
        dealer = network.counterparty(new, party)
        stage.history.act(
            "replacement", party, sign * value, counterparty=dealer, agreement=new, cost=cost
        )


def _best_dealer_agreement(stage: Stage, party: int) -> int | None:
    network, choices = stage.network, []
    for index in network.agreements_of[party]:
        dealer = network.counterparty(index, party)
        is_open = stage.live[index] and not stage.terminated[index]
        if is_open and network.parties[dealer].kind == "dealer" and network.is_bilateral[index]:
            choices.append((stage.notches[dealer] == UNRATED, stage.notches[dealer], index))
    return min(choices)[-1] if choices else None


def _bid_offer(stage: Stage, agreement: int) -> float:
    moves = stage.books.held_by(agreement, stage.spread_moves(stage.clock.day).T)
    return float(np.abs(moves).sum())

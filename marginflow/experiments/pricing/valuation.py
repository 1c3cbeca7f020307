"""One netting set's non-linear values, par rates and threshold curves, on one batch of paths."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.experiments.pricing.netting_set import RATE_SHIFT, NettingSet
from marginflow.pricing.calice import survival_value
from marginflow.pricing.default_payoffs import DefaultRule
from marginflow.pricing.states import Position, Solved, States
from marginflow.pricing.switching import SIGN, fujii_value, lou_value
from marginflow.pricing.terms import A, B

_PAR_TOLERANCE = 1e-7
"""A thousandth of a basis point."""
_PAR_TRIES = 20


class Row(NamedTuple):
    """A row of a result table, whose figure is the mean of `samples`."""

    table: str
    keys: dict[str, Any]
    samples: Floats


class _Model(NamedTuple):
    solve: Callable[[Position], Solved]
    books: list[Position]


def value_rows(
    held: NettingSet, frameworks: list[str], rule: DefaultRule, method: str, paths: range
) -> Iterator[Row]:
    periods, steps = held.default_days(), held.steps()
    models = {}
    if switching := [name for name in frameworks if name in ("fujii", "lou")]:
        # Read in the middle of each step, the value does not jump with a payment.
        days, place = np.unique(np.append(0, (steps[1:] + steps[:-1]) // 2), return_inverse=True)
        spans = np.bincount(place[1:], np.diff(steps)) / 365
        states, books = held.states(days, spans, method, paths)
        for name in switching:
            solve = fujii_value if name == "fujii" else lou_value
            models[name] = _Model(partial(solve, states), books)
    if "calice" in frameworks:
        states, books = held.states(steps[:-1], np.diff(steps) / 365, method, paths)
        models["calice"] = _Model(
            partial(survival_value, states, dependence=rule.dependence), books
        )
    for name in {"xiao", "lee"}.intersection(frameworks):
        states, books = held.states(periods[:-1], np.diff(periods) / 365, method, paths)
        models[name] = _Model(partial(rule.value, states), books)
        yield from _threshold_rows(held, states, books[0], rule)

    for framework, model in models.items():
        solved = model.solve(model.books[0])
        if framework == "xiao" and not held.references:
            solved["cleared_value"] = solved["risk_free_value"]  # his (13)
        for side in (A, B):
            for measure, amounts in solved.items():
                keys = {"party": held.parties[side], "framework": framework, "method": method}
                yield Row("nonlinear", keys | {"measure": measure}, amounts[side])
        yield from _par_rows(held, framework, model, "value")
        if "no_csa_value" in solved:
            yield from _par_rows(held, "no_csa", model, "no_csa_value")


def _par_rows(held: NettingSet, framework: str, model: _Model, measure: str) -> Iterator[Row]:
    """The fixed rate at which a trade adds nothing to A's value of the netting set."""
    whole = model.books[0]
    for place, (trade, rate) in enumerate(held.par_trades[["trade", "rate"]].to_numpy()):
        alone, shifted = model.books[1 + 2 * place : 3 + 2 * place]
        slope = Position._make(
            (new - old) / RATE_SHIFT for new, old in zip(shifted, alone, strict=True)
        )
        if not (annuity := slope.value[0, 0]):
            continue  # it has matured
        rest = np.zeros(1)
        if len(held.trades) > 1:
            rest = model.solve(_moved(whole, alone, -1.0))[measure][A]
        moves, gaps = [-alone.value[0, 0] / annuity], []
        for _ in range(_PAR_TRIES):  # the secant method, from the risk-free par rate
            samples = model.solve(_moved(whole, slope, moves[-1]))[measure][A] - rest
            gaps.append(samples.mean())
            if len(gaps) > 1:
                annuity = (gaps[-1] - gaps[-2]) / (moves[-1] - moves[-2])
            if abs(gaps[-1] / annuity) < _PAR_TOLERANCE:
                break
            moves.append(moves[-1] - gaps[-1] / annuity)
        else:
            raise ArithmeticError(f'No par rate was found for "{trade}".')
        keys = {"trade": trade, "framework": framework, "rate": rate}
        keys["risk_free_rate"] = rate + moves[0]
        yield Row("par_rates", keys, rate + moves[-1] - samples / annuity)


def _moved(position: Position, by: Position, times: float) -> Position:
    return Position._make(old + times * more for old, more in zip(position, by, strict=True))


def _threshold_rows(
    held: NettingSet, states: States, position: Position, rule: DefaultRule
) -> Iterator[Row]:
    for poster in (A, B):
        # A CDS can be worth nothing until the day that it pays out.
        owed = -SIGN[poster] * (position.value + position.payout / 20)
        if (reach := states.scheme.reach(owed)) <= 0:
            continue
        curve = rule.curve(states, position, poster, 0.0, 1.25 * reach)
        names = {"poster": held.parties[poster], "party": held.parties[1 - poster]}
        for threshold, values in zip(curve.thresholds, curve.values, strict=True):
            yield Row("threshold_curves", names | {"threshold": threshold}, values)
        bound = (
            rule.upper_bound(states, position, poster, curve) if rule.collateral_only else np.inf
        )
        signed = states.effective_thresholds()[poster, 0, 0]
        keys = names | {"effective_threshold": signed, "upper_bound": bound}
        yield Row("thresholds", keys, curve.without)

"""Values whose discount rate switches with their own sign, beside the first-order approximation."""

import numpy as np

from marginflow.arrays import Floats
from marginflow.pricing import fujii, lou
from marginflow.pricing.backward import Charge
from marginflow.pricing.states import Position, Solved, States, for_both
from marginflow.pricing.terms import A, B

SIGN = np.array([1.0, -1.0])
"""Of A's value, as each side sees it."""


def midpoint_rule(yearly: Charge, spans: Floats) -> Charge:
    """The charge for yearly amounts that are read in the middle of each span."""

    def charge(step: int, later: Floats) -> Floats:
        span: float = spans[step]
        return span * yearly(step, later + span / 2 * yearly(step, later))

    return charge


def fujii_costs(states: States, step: int, value: Floats, hazard: Floats, party: int) -> Floats:
    """[measure, ...]: Fujii and Takahashi's yearly amounts for one side, if A's value is this."""
    margin, gain = states.margin(step, value), states.delivery_gain[:, step]
    return np.array(fujii.running_costs(value, margin, states.sides, hazard, gain, party))


def fujii_value(states: States, position: Position) -> Solved:
    """Their pre-default value (2.6) and (5.21), and its Gateaux approximation (4.4) and (5.4)."""
    exact = np.array([[1.0], [0.0]])

    def yearly(step: int, later: Floats) -> Floats:
        costs = []
        for party in (A, B):
            values = position.value[step] - SIGN[party] * exact * later[2 * party]
            parts = fujii_costs(states, step, values, states.hazard[:, step], party)
            costs.append(np.einsum("m,mrs->rs", -fujii.SIGNS, parts))
        return np.concatenate(costs)

    costs = states.scheme.solve(midpoint_rule(yearly, states.spans), 4, position.value)
    return beside_first_order(position.today, costs[0::2], costs[1::2])


def lou_value(states: States, position: Position) -> Solved:
    """Lou's value (11) with the rate (14), and its split (16)."""

    def spreads(step: int, value: Floats) -> list[Floats]:
        return lou.spreads(value, states.margin(step, value), states.sides, states.hazard[:, step])

    def yearly(step: int, later: Floats) -> Floats:
        risk_free = position.value[step]
        parts = spreads(step, risk_free + lou.SIGNS @ later[:-1])
        split = np.array(parts) * risk_free - lou.excess_rate(parts) * later[:-1]
        return np.vstack([split, lou.excess_rate(spreads(step, risk_free)) * risk_free])

    rows = len(lou.MEASURES) + 1
    solved = states.scheme.solve(midpoint_rule(yearly, states.spans), rows, position.value)
    split = np.stack([solved[:-1], lou.seen_by_b(solved[:-1])], axis=1)
    values = beside_first_order(
        position.today, for_both(-lou.SIGNS @ solved[:-1]), for_both(solved[-1])
    )
    return values | dict(zip(lou.MEASURES, split, strict=True))


def beside_first_order(risk_free: Floats, cost: Floats, first_order: Floats) -> Solved:
    return {
        "risk_free_value": risk_free,
        "value": risk_free - cost,
        "first_order_value": risk_free - first_order,
        "first_order_error": cost - first_order,
    }

"""Calice (2011): a collateralised CDS under the measure in which all three names survive."""

import numpy as np

from marginflow.arrays import Floats
from marginflow.pricing import fujii
from marginflow.pricing.joint_defaults import Dependence
from marginflow.pricing.states import Position, Solved, States, for_both
from marginflow.pricing.switching import SIGN, beside_first_order, fujii_costs
from marginflow.pricing.terms import A, B


def survival_value(states: States, position: Position, dependence: Dependence) -> Solved:
    """The value (7.3), that with perfect collateral (7.9), and CCA and CVA (7.13, 7.14).

    Under that measure a name defaults at its rate while the other two live. Where defaults are
    correlated this is below the rate in its CDS quotes, whatever the collateral.
    """
    joint = dependence.probabilities(states.default_chance)
    alone = np.stack([joint[1, 0, 0], joint[0, 1, 0], joint[0, 0, 1]])
    chance = alone / (alone + joint[0, 0, 0])
    hazard = -np.log1p(-chance[:2]) / states.spans[:, None]
    per_side = 1 + len(fujii.MEASURES)

    def charge(step: int, later: Floats) -> Floats:
        risk_free, payout = position.value[step], position.payout[step]
        quoted, ends = states.default_chance[2, step], chance[2, step]
        goes_on = (risk_free - quoted * payout) / (1 - quoted) - later[0]
        perfect = (1 - ends) * goes_on + ends * payout
        costs = []
        for party in (A, B):
            actual = perfect - SIGN[party] * later[1 + party * per_side]
            exact, first_order = (
                fujii_costs(states, step, value, hazard[:, step], party)
                for value in (actual, perfect)
            )
            costs += [-fujii.SIGNS @ exact, *first_order]
        running = states.spans[step] * np.array(costs) - ends * later[1:]
        return np.vstack([risk_free - later[0] - perfect, running])

    solved = states.scheme.solve(charge, 1 + 2 * per_side, position.value)
    dependence_cost = for_both(solved[0])
    exact, *parts = solved[1:].reshape(2, per_side, -1).swapaxes(0, 1)
    first_order = np.einsum("m,msp->sp", -fujii.SIGNS, parts)
    return {
        **beside_first_order(
            position.today, dependence_cost + exact, dependence_cost + first_order
        ),
        "perfect_collateral_value": position.today - dependence_cost,
        **dict(zip(fujii.MEASURES, parts, strict=True)),
    }

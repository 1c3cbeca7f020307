"""Two ways to solve a programme again with new bounds and costs."""

from typing import Any, Protocol

import highspy
import numpy as np
import pulp

from marginflow.arrays import Floats
from marginflow.policies.allocation.programme import Programme

WARM = "HiGHS"
# The coefficients are all near 1 and a day takes few pivots, so it needs no scaling or weights.
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
}
# Presolve can call a programme infeasible when a bound is a speck above zero. And by default HiGHS
# drops the weight of a call that is a billionth of a shortage, which it then takes to be paid.
_COLD_OPTIONS = {"presolve": "off", "small_matrix_value": 1e-12}


class Solver(Protocol):
    def minimise(self, cost: Floats, bounds: Floats) -> Floats | None:
        """The optimum, or None if the bounds cannot be met."""


def installed_solvers() -> list[str]:
    return list(pulp.listSolvers(onlyAvailable=True))


def solver_fault(name: str) -> str | None:
    """Why a solver cannot be used, if it cannot."""
    if name == WARM or name in (solvers := installed_solvers()):
        return None
    return f'PuLP has no solver "{name}" here. It has {", ".join(solvers)}.'


def pulp_solver(name: str) -> Any:
    return pulp.getSolver(name, msg=False, **(_COLD_OPTIONS if name == WARM else {}))


class ColdSolver:
    """Hands the whole problem to any PuLP solver each time."""

    def __init__(self, programme: Programme, name: str) -> None:
        self._programme, self._solver = programme, pulp_solver(name)

    def minimise(self, cost: Floats, bounds: Floats) -> Floats | None:
        programme = self._programme
        programme.set_bounds(bounds)
        terms = zip(cost.tolist(), programme.variables, strict=True)
        programme.problem.setObjective(pulp.lpSum(weight * part for weight, part in terms))
        return programme.solve(self._solver)


def highs_model(programme: Programme) -> Any:
    """The programme as PuLP hands it to HiGHS."""
    programme.problem.setObjective(pulp.lpSum(programme.variables))
    programme.solve(pulp_solver(WARM))
    return programme.problem.solverModel.getLp()


class WarmSolver:
    """Keeps a model in HiGHS, and starts each solve from the last one's basis."""

    def __init__(self, model: Any, counts: Floats) -> None:
        """`model` was stated with no haircuts. `counts` [call, asset] gives it today's."""
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.passModel(model)
        calls, values = np.nonzero(counts)[0], counts[counts != 0]
        for column in np.flatnonzero(values != 1).tolist():
            self._highs.changeCoeff(int(calls[column]), column, float(values[column]))
        self._columns = np.arange(model.num_col_, dtype=np.int32)
        self._cost, self._bounds = np.zeros(0), np.full((2, model.num_col_), np.nan)

    def minimise(self, cost: Floats, bounds: Floats) -> Floats | None:
        highs, columns = self._highs, self._columns
        if cost is not self._cost:
            highs.changeColsCost(len(columns), columns, cost)
        differs = bounds != self._bounds
        changed = columns[differs[0] | differs[1]]
        highs.changeColsBounds(len(changed), changed, *bounds.take(changed, axis=1))
        self._cost, self._bounds = cost, bounds.copy()
        highs.run()
        if (status := highs.getModelStatus()) not in _CONCLUSIVE:
            highs.clearSolver()  # an ill-conditioned basis; a cold start gets past it
            highs.run()
            status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        return np.fromiter(highs.getSolution().col_value, np.float64, len(columns))


_CONCLUSIVE = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)

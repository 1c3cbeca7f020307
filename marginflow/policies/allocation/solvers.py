"""Two ways to solve a programme again with new bounds and costs."""

from typing import Any, Protocol

import highspy
import numpy as np
import pulp

from marginflow.arrays import Floats
from marginflow.policies.allocation.programme import Programme

WARM = "HiGHS"


class Solver(Protocol):
    def minimise(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The optimum, or None if the bounds cannot be met."""


def installed_solvers() -> list[str]:
    return list(pulp.listSolvers(onlyAvailable=True))


def solver_fault(name: str) -> str | None:
    """Why a solver cannot be used, if it cannot."""
    if name == WARM or name in (solvers := installed_solvers()):
        return None
    return f'PuLP has no solver "{name}" here. It has {", ".join(solvers)}.'


def pulp_solver(name: str) -> Any:
    return pulp.getSolver(name, msg=False)


class ColdSolver:
    """Hands the whole problem to any PuLP solver each time."""

    def __init__(self, programme: Programme, name: str) -> None:
        self._programme, self._solver = programme, pulp_solver(name)

    def minimise(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        programme = self._programme
        programme.set_bounds(lower, upper)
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

    def __init__(self, model: Any) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.passModel(model)
        self._columns = np.arange(model.num_col_, dtype=np.int32)

    def minimise(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        highs, columns = self._highs, self._columns
        highs.changeColsCost(len(columns), columns, cost)
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.run()
        if highs.getModelStatus() not in _CONCLUSIVE:
            highs.clearSolver()  # an ill-conditioned basis; a cold start gets past it
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(highs.getSolution().col_value)


_CONCLUSIVE = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)

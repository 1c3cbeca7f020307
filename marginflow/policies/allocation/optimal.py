"""The cheapest allocation that meets the calls and keeps the HQLA floor."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from marginflow.arrays import Floats
from marginflow.policies.allocation.problem import CASH, AllocationProblem
from marginflow.policies.allocation.programme import Programme, state
from marginflow.policies.allocation.rules_of_thumb import FixedOrder
from marginflow.policies.allocation.shortage import SLACK, payable
from marginflow.policies.allocation.solvers import (
    WARM,
    ColdSolver,
    Solver,
    WarmSolver,
    highs_model,
    pulp_solver,
)
from marginflow.policies.allocation.substitution import Postings

# Solvers' tolerances are absolute (1e-7), so amounts and costs are brought to fixed sizes.
_AMOUNT_SIZE = 2.0**20
_COST_SIZE = 1e4
_TIE_BREAK = 1e-3
_COST_BESIDE_LVA = 1e-4
"""Where LVA is indifferent, as it is to segregated margin, cost decides."""
_IN_LIEU_PENALTY = 1e3 * _COST_SIZE
_MODELS_KEPT = 1024

_Shape = tuple[bytes, bytes, bytes]


class Optimiser:
    """Aims, in order: meet the calls; return in kind; keep HQLA at its floor; keep the cost low.

    An instance remembers its last bases. Use a new one for each path, so that no path's result
    depends on the paths that ran before it.
    """

    def __init__(self, asset_names: tuple[str, ...], solver: str = WARM) -> None:
        self._name_rank = np.argsort(np.argsort(asset_names, kind="stable"))
        self._solver_name = solver
        self._solvers: dict[_Shape, tuple[Programme, Solver]] = {}

    def __call__(self, problem: AllocationProblem) -> Floats:
        owed = problem.owed.sum(axis=0)
        usable = ((problem.most > 0) & (problem.counts > 0))[owed > 0]
        assets = np.flatnonzero(usable.any(axis=0)).tolist()
        if assets in ([], [CASH]) or (len(assets) == 1 and not problem.is_return[owed > 0].any()):
            return FixedOrder(assets)(problem)

        unit = 2.0 ** np.ceil(np.log2(owed.sum())) / _AMOUNT_SIZE  # a power of two loses no digits
        scaled = _in_units(problem, unit)
        programme, solver = self._solver(problem)
        cost = self._cost(programme, problem)
        optimum = _optimise(programme, solver, cost, scaled)
        if optimum is None:
            optimum = self._optimise_short(programme, solver, cost, scaled)
        assigned = np.zeros_like(problem.counts)
        assigned[programme.calls, programme.assets] = optimum[programme.columns.assigned]
        # Within its tolerance, a solver may give a speck to a call that asked for nothing.
        return np.where(assigned > 1e-7, np.minimum(assigned * unit, problem.most), 0.0)

    def substitute(self, postings: Postings) -> tuple[Floats, Floats]:
        """The market values to ask back and to offer instead, as [account, asset]."""
        if not postings.could_gain():
            return np.zeros_like(postings.posted), np.zeros_like(postings.posted)
        offered, kept = np.hsplit(self(postings.as_allocation()), 2)
        wanted = np.maximum(postings.posted - kept, 0.0) * (postings.counts > 0)
        return wanted * offered.any(axis=1, keepdims=True), offered

    def _optimise_short(
        self, programme: Programme, solver: Solver, cost: Floats, problem: AllocationProblem
    ) -> Floats:
        amounts = payable(problem, pulp_solver(self._solver_name))[np.newaxis]
        for slack in SLACK:
            short = replace(problem, owed=amounts * (1 - slack), least=problem.least * 0)
            if (optimum := _optimise(programme, solver, cost, short)) is not None:
                return optimum
        raise ArithmeticError("The solver found no allocation for calls that can be met.")

    def _solver(self, problem: AllocationProblem) -> tuple[Programme, Solver]:
        shape = (problem.counts.tobytes(), problem.is_return.tobytes(), problem.hqla.tobytes())
        if shape not in self._solvers:
            if len(self._solvers) == _MODELS_KEPT:
                self._solvers.clear()
            if self._solver_name == WARM:
                programme, model = _compile(shape)
                self._solvers[shape] = programme, WarmSolver(model)
            else:
                programme = state(problem.counts, problem.is_return, problem.hqla)
                self._solvers[shape] = programme, ColdSolver(programme, self._solver_name)
        return self._solvers[shape]

    def _cost(self, programme: Programme, problem: AllocationProblem) -> Floats:
        """The assets' costs, nudged so that ties go by the asset's name and then the call's row."""
        calls, assets = programme.calls, programme.assets
        aim = problem.objective
        if problem.unit_lva is not None:
            aim = aim + _COST_BESIDE_LVA * problem.cost
        aim = aim * (_COST_SIZE / max(np.abs(aim).max(), 1e-4))
        nudge = self._name_rank[assets % len(self._name_rank)] * (2 - calls / len(problem.counts))
        cost = np.zeros(len(programme.variables))
        cost[programme.columns.assigned] = (
            aim[calls, assets] + _TIE_BREAK * nudge * problem.counts[calls, assets]
        )
        cost[programme.columns.in_lieu] = _IN_LIEU_PENALTY
        return cost


def _optimise(
    programme: Programme, solver: Solver, cost: Floats, problem: AllocationProblem
) -> Floats | None:
    """The optimum that meets `problem.owed`, or None if that cannot be met."""
    lower, upper = programme.bounds(problem)
    if (optimum := solver.minimise(cost, lower, upper)) is not None:
        return optimum

    breach = programme.columns.breach
    floor_first = np.zeros_like(cost)
    floor_first[breach] = _COST_SIZE
    floor_first[programme.columns.in_lieu] = _IN_LIEU_PENALTY
    upper[breach] = np.inf
    if (least_hqla := solver.minimise(floor_first, lower, upper)) is None:
        return None
    upper[breach] = np.maximum(least_hqla[breach], 0.0)
    optimum = solver.minimise(cost, lower, upper)
    return least_hqla if optimum is None else optimum


def _in_units(problem: AllocationProblem, unit: float) -> AllocationProblem:
    return replace(
        problem,
        owed=problem.owed / unit,
        most=problem.most / unit,
        least=problem.least / unit,
        supply=problem.supply / unit,
        headroom=problem.headroom / unit,
    )


@lru_cache(maxsize=_MODELS_KEPT)
def _compile(shape: _Shape) -> tuple[Programme, Any]:
    is_return = np.frombuffer(shape[1], dtype=np.bool_)
    counts = np.frombuffer(shape[0]).reshape(len(is_return), -1)
    programme = state(counts, is_return, np.frombuffer(shape[2]).reshape(-1, counts.shape[1]))
    return programme, highs_model(programme)

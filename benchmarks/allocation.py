"""A day's allocation inside the simulation, beside building and solving it afresh in PuLP."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pulp

import marginflow
from benchmarks.timing import Figure
from marginflow.arrays import Floats
from marginflow.policies.allocation import AllocationProblem, Optimiser
from marginflow.streams import stream

CALLS, DAYS = 40, 100
ASSETS = ("USD", *(f"Bond {n}" for n in range(1, 8)))


def dealer_with_many_calls() -> marginflow.Scenario:
    """Each call has its own haircuts. Cheap bonds are scarce, and more come back each day."""
    random = stream(0, 0, "allocation benchmark")
    names, dates = (
        [f"N{n:02}" for n in range(CALLS)],
        pd.bdate_range("2024-01-08", periods=DAYS + 1),
    )
    values = random.uniform(0.1e6, 1.9e6, (CALLS, DAYS + 1)).cumsum(axis=1)
    costs = [0.03, *np.sort(random.uniform(0.001, 0.02, 7))]
    # A lender returns 4m of each bond every day, against calls of about 40m.
    lent = [
        {"agreement": bond, "party_a": "Lender", "party_b": "Dealer", "schedule": bond}
        for bond in ASSETS[1:]
    ]
    return marginflow.Scenario.from_tables(
        {"start": "2024-01-08", "days": DAYS},
        parties=[{"party": name, "kind": "dealer"} for name in ("Dealer", "Client", "Lender")],
        agreements=[
            *(
                {"agreement": n, "party_a": "Client", "party_b": "Dealer", "schedule": n}
                for n in names
            ),
            *lent,
        ],
        assets=[{"asset": name, "cost": cost} for name, cost in zip(ASSETS, costs, strict=True)],
        eligibility=[
            *({"schedule": bond, "asset": bond} for bond in ASSETS[1:]),
            *(
                {
                    "schedule": name,
                    "asset": asset,
                    "haircut": random.uniform(0, 0.15) * (asset != "USD"),
                }
                for name in names
                for asset in ASSETS
            ),
        ],
        holdings=[{"party": "Dealer", "asset": "USD", "quantity": 1e10}],
        collateral=[
            {"agreement": bond, "poster": "b", "asset": bond, "quantity": 4e6 * DAYS}
            for bond in ASSETS[1:]
        ],
        values=[
            {"agreement": name, "date": date, "value": value}
            for name, series in [
                *zip(names, values, strict=True),
                *((bond, 4e6 * np.arange(DAYS, -1, -1)) for bond in ASSETS[1:]),
            ]
            for date, value in zip(dates, series, strict=True)
        ],
    )


def afresh(day: AllocationProblem) -> float:
    """The least cost, from a new PuLP problem over just the calls that are open."""
    owed = day.owed.sum(axis=0)
    calls, assets = np.flatnonzero(owed).tolist(), range(len(ASSETS))
    problem = pulp.LpProblem("afresh", pulp.LpMinimize)
    given = {(c, a): problem.add_variable(f"x_{c}_{a}", 0) for c in calls for a in assets}
    problem += pulp.lpSum(float(day.cost[a]) * x for (_, a), x in given.items())
    for c in calls:
        problem += pulp.lpSum(float(day.counts[c, a]) * given[c, a] for a in assets) == owed[c]
    for a in assets:
        problem += pulp.lpSum(given[c, a] for c in calls) <= day.supply[a]
    problem.solve(pulp.HiGHS(msg=False))
    return float(sum(day.cost[a] * x.varValue for (_, a), x in given.items()))


def measure() -> Iterator[Figure]:
    optimiser = Optimiser(ASSETS)
    days: list[tuple[AllocationProblem, float, float]] = []

    def timed(day: AllocationProblem) -> Floats:
        started = time.process_time()
        assigned = optimiser(day)
        if np.count_nonzero(day.owed) == CALLS:
            days.append((day, time.process_time() - started, float((assigned @ day.cost).sum())))
        return assigned

    marginflow.run(dealer_with_many_calls(), allocation=timed, workers=1)
    days = days[-DAYS + 1 :]  # the first days build the model
    started = time.process_time()
    optima = [afresh(day) for day, _, _ in days]
    cold, warm = (time.process_time() - started) / len(days), np.mean([s for _, s, _ in days])
    gap = np.abs(np.divide([cost for _, _, cost in days], optima) - 1).max()
    measured = (
        f"{cold / warm:.0f} times faster ({warm * 1e3:.2f} against {cold * 1e3:.1f} ms); "
        f"optima differ by at most {gap:.0e}"
    )
    is_met = bool(cold >= 25 * warm and gap < 1e-6)
    yield Figure("a day's allocation, beside PuLP afresh", measured, "at least 25", is_met)

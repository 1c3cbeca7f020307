"""Simulating and fitting the two-type model A, beside tick and hawkesbook."""

from collections.abc import Iterator
from contextlib import redirect_stdout

import numpy as np
import pandas as pd

from benchmarks.timing import Figure, Skipped, least_seconds, require
from marginflow import fit_credit
from marginflow.market.credit import Events, Intensity, simulate
from marginflow.streams import stream

YEARS = 680.0
"""Long enough for about 100,000 events."""
# Yamanaka's parameters, with the cross jumps made positive as the peers need.
TYPES = ("down", "up")
QUIET, DECAY = np.array([33.19, 5.92]), np.array([234.43, 7.24])
JUMPS = np.array([[150.36, 9.20], [0.042, 6.37]])
"""[type that jumps, type of the event]."""


def simulated() -> Events:
    model = {
        name: Intensity(decay, quiet, dict(zip(TYPES, jumps, strict=True)))
        for name, decay, quiet, jumps in zip(TYPES, DECAY, QUIET, JUMPS, strict=True)
    }
    return simulate(model, YEARS, stream(0, 0, "hawkes benchmark"))


def simulating() -> Figure:
    """Beside tick, whose simulator is by far the faster of the two."""
    require("tick", "tick")
    from tick.hawkes import SimuHawkesExpKernels

    def by_tick() -> int:
        decays = np.column_stack([DECAY, DECAY])
        process = SimuHawkesExpKernels(
            JUMPS / decays, decays, baseline=QUIET, end_time=YEARS, seed=1, verbose=False
        )
        process.simulate()
        return int(process.n_total_jumps)

    seconds = least_seconds(simulated, by_tick, rounds=10)
    ours, theirs = np.divide(seconds, [len(simulated().times), by_tick()]) * 1e8
    measured = f"{theirs / ours:.1f} times faster ({ours:.0f} against {theirs:.0f} ms)"
    work = "simulating 100,000 events of model A, beside tick"
    return Figure(work, measured, "no slower", bool(ours <= theirs))


def fitting() -> Figure:
    """Beside hawkesbook, started at the true parameters. tick must be told the decays."""
    require("hawkesbook", "hawkesbook")
    from hawkesbook import mutual_exp_mle

    events, likelihoods = simulated(), [0.0, 0.0]
    table = pd.DataFrame({"time": events.times, "type": np.array(events.types)[events.kinds]})
    truth = QUIET, JUMPS.T.copy(), DECAY

    def by_marginflow() -> None:
        likelihoods[0] = fit_credit(table, "A", horizon=YEARS).summary["log_likelihood"].sum()

    def by_hawkesbook() -> None:
        with redirect_stdout(None):
            likelihoods[1] = mutual_exp_mle(events.times, events.kinds, YEARS, truth)[1]

    ours, theirs = least_seconds(by_marginflow, by_hawkesbook, rounds=2)  # the first compiles
    measured = (
        f"{theirs / ours:.1f} times faster ({ours:.2f} against {theirs:.1f} s); "
        f"log-likelihood {likelihoods[0]:,.2f} against {likelihoods[1]:,.2f}"
    )
    is_met = bool(ours <= theirs and likelihoods[0] >= likelihoods[1] - 0.01)
    work = f"fitting it to {len(table):,} events, beside hawkesbook"
    return Figure(work, measured, "no slower, same likelihood", is_met)


def measure() -> Iterator[Figure]:
    for compare in (simulating, fitting):
        try:
            yield compare()
        except Skipped as reason:
            yield Figure(f"{compare.__name__} model A", f"skipped: {reason}")

"""Exact simulation of the intensities' events, and their long-run rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import log

import numpy as np

from marginflow.arrays import Floats, Ints
from marginflow.market.credit.intensity import Intensities, Levels, branching, branching_ratio
from marginflow.ratings import UNRATED
from marginflow.streams import stream


@dataclass(frozen=True)
class Events:
    """What happened between time 0 and `horizon`, in order of time."""

    types: tuple[str, ...]
    horizon: float
    times: Floats
    kinds: Ints
    """Positions in `types`."""
    old: Ints
    """The notch before each event, or `UNRATED`."""
    new: Ints

    def only(self, types: Sequence[str]) -> "Events":
        """The events of some of the types."""
        places = np.array([types.index(name) if name in types else -1 for name in self.types])
        kept = np.flatnonzero(places[self.kinds] >= 0)
        times, kinds = self.times[kept], places[self.kinds[kept]]
        return Events(tuple(types), self.horizon, times, kinds, self.old[kept], self.new[kept])


def simulate(intensities: Intensities, years: float, random: np.random.Generator) -> Events:
    """Events from a start at `c`."""
    if (ratio := branching_ratio(intensities)) >= 1:
        raise ValueError(f"The intensities are explosive: their branching ratio is {ratio:.3g}.")
    if _only_excite(intensities) and not any(each.moves for each in intensities.values()):
        times, kinds = _generations(intensities, years, random)
        unrated = np.full(len(times), UNRATED)
        return Events(tuple(intensities), years, times, kinds, unrated, unrated)
    state = Levels(intensities, [each.c for each in intensities.values()])
    rows = np.array(list(thin(state, years, random))).reshape(-1, 4)
    kinds, old, new = rows[:, 1:].T.astype(np.int64)
    return Events(tuple(intensities), years, rows[:, 0].copy(), kinds, old, new)


def thin(
    state: Levels, end: float, random: np.random.Generator
) -> Iterator[tuple[float, int, int, int]]:
    """Ogata's thinning: each event's time, type and two ratings, once `state` has taken it in."""
    time, kinds = state.time, range(len(state.types))
    floors = [each.c for each in state.types]
    # Between events a level moves towards c, so the larger of the two bounds it.
    bound = sum(map(max, state.levels, floors))
    while True:
        for wait, height, rating, step in random.random((256, 4)).tolist():
            time -= log(1.0 - wait) / bound
            if time > end:
                return
            height, bound = height * bound, 0.0
            for kind in kinds:
                level = state.at(kind, time)
                if height < level:
                    moves = state.types[kind].moves
                    old = moves.old(rating) if moves else UNRATED
                    new = moves.new(old, step) if moves else UNRATED
                    state.excite(kind, time, old, new)
                    yield time, kind, old, new
                    bound = sum(map(max, state.levels, floors))
                    break
                if level > 0:
                    height -= level
                bound += max(level, floors[kind])


def long_run_rates(intensities: Intensities) -> dict[str, float]:
    """Each type's stationary number of events a year.

    Models A and C are linear but for the floor, so a fixed pilot run supplies only what the floor
    adds. Model B has no closed form, and its rates are the pilot run's, good to a few percent.
    """
    types = list(intensities.values())
    capped = np.array([each.gamma is not None for each in types])
    matrix = branching(intensities, calming=True) * ~capped[:, None]
    # A type's gaps add up to the time that passes, however many events there are.
    base = np.array([each.c + each.slopes.get("gap", 0.0) / each.kappa for each in types])
    if not _only_excite(intensities):
        counted, floored = _pilot(intensities, 150_000 if capped.any() else 10_000)
        base = np.where(capped, counted, base + floored)
    rates = np.linalg.solve(np.eye(len(types)) - matrix, base)
    # The pilot's noise must not take a type that others all but silence below zero.
    rates = np.maximum(rates, [1e-6 * each.c for each in types])
    return dict(zip(intensities, rates.tolist(), strict=True))


def memory(intensities: Intensities) -> float:
    """The years in which the slowest disturbance of the levels shrinks by a factor of e."""
    kappas = np.array([each.kappa for each in intensities.values()])
    drift = kappas[:, None] * (branching(intensities, calming=False) - np.eye(len(kappas)))
    return float(-1 / np.linalg.eigvals(drift).real.max())


def _only_excite(intensities: Intensities) -> bool:
    return all(
        each.gamma is None and not each.slopes and min(each.deltas.values(), default=0) >= 0
        for each in intensities.values()
    )


def _generations(
    intensities: Intensities, years: float, random: np.random.Generator
) -> tuple[Floats, Ints]:
    """With constant jumps that only excite, each event has its own Poisson offspring."""
    types, offspring = list(intensities.values()), branching(intensities, calming=False)
    parents = [random.uniform(0, years, random.poisson(each.c * years)) for each in types]
    generations = [parents]
    while any(map(len, parents)):
        children = []
        for each, means in zip(types, offspring, strict=True):
            born = np.concatenate(
                [
                    times[random.integers(len(times), size=random.poisson(mean * len(times)))]
                    for times, mean in zip(parents, means, strict=True)
                ]
            )
            born += random.exponential(1 / each.kappa, len(born))
            children.append(born[born <= years])
        generations.append(parents := children)
    by_type = [np.sort(np.concatenate(times)) for times in zip(*generations, strict=True)]
    times = np.concatenate(by_type)
    order = np.argsort(times, kind="stable")
    return times[order], np.repeat(np.arange(len(types)), [len(t) for t in by_type])[order]


def _pilot(intensities: Intensities, events: int) -> tuple[Floats, Floats]:
    """From a run of up to so many events: each type's rate, and the mean of what its floor adds."""
    c = np.array([each.c for each in intensities.values()])
    kappa = np.array([each.kappa for each in intensities.values()])
    state = Levels(intensities, c.tolist())
    run = thin(state, events / c.sum(), stream(0, 0, "credit pilot"))
    rows = np.array([(*event[:2], *state.levels) for event in islice(run, events)])
    years, gaps, levels = rows[-1, 0], np.diff(rows[:, :1], axis=0), np.minimum(rows[:-1, 2:], 0)
    below = np.minimum(gaps, np.log1p(-levels / c) / kappa)
    floored = (levels - c) * np.expm1(-kappa * below) / kappa - c * below
    counts = np.bincount(rows[:, 1].astype(np.int64), minlength=len(c))
    return counts / years, floored.sum(axis=0) / years

"""Mutually exciting intensities, after Yamanaka, Sugihara and Nakagawa (2011).

Each type of event has a level that decays towards `c` at the rate `kappa` and jumps at events.
Its intensity is that level, floored at zero. Time is in years.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from math import exp

import numpy as np

from marginflow.arrays import Floats
from marginflow.ratings import SCALE

DOWN, UP, DEFAULT = "down", "up", "default"
DEFAULTED = len(SCALE) + 1
"""The notch that a default leads to."""
VARIABLES = ("new_rating", "old_rating", "step", "gap")
"""Model C's x1 to x4. `gap` is the time since the last event of the same type."""
CROSS = {DOWN: UP, UP: DOWN, DEFAULT: DOWN}
"""The type whose events a type's `delta_cross` follows."""


@dataclass(frozen=True)
class RatingMoves:
    """The ratings before and after an event, as independent draws of a rating and a step."""

    ratings: Mapping[int, float]
    """The weight of each notch before the event."""
    steps: Mapping[int, float]
    """The weight of each move in notches, positive for a downgrade."""
    worst: int = len(SCALE)
    """The notch at which a move stops."""

    @cached_property
    def _ladders(self) -> list[tuple[list[int], list[float]]]:
        ladders = []
        for weights in (self.ratings, self.steps):
            values = sorted(weights)
            sums = list(accumulate(weights[value] for value in values))
            ladders.append((values, [part / sums[-1] for part in sums]))
        return ladders

    def old(self, draw: float) -> int:
        """The rating before the event, for a uniform draw."""
        notches, ladder = self._ladders[0]
        return notches[bisect_right(ladder, draw)]

    def new(self, old: int, draw: float) -> int:
        """The rating after it, for another."""
        steps, ladder = self._ladders[1]
        return self._moved(old, steps[bisect_right(ladder, draw)])

    def outcomes(self) -> list[tuple[int, int, float]]:
        """Every old and new rating, with its probability."""
        total = sum(self.ratings.values()) * sum(self.steps.values())
        return [
            (old, self._moved(old, step), weight * step_weight / total)
            for old, weight in self.ratings.items()
            for step, step_weight in self.steps.items()
        ]

    def _moved(self, old: int, step: int) -> int:
        return min(max(old + step, 1), self.worst)


@dataclass(frozen=True)
class Intensity:
    """One type of event: model A as it stands, B with `gamma`, C with `slopes`."""

    kappa: float
    c: float
    deltas: Mapping[str, float] = field(default_factory=dict)
    """The jump after an event of each type. In model B, as a share of the level."""
    gamma: float | None = None
    """Model B's largest jump."""
    slopes: Mapping[str, float] = field(default_factory=dict)
    """What a unit of each of `VARIABLES` adds to the jump after an event of its own type."""
    moves: RatingMoves | None = None
    """Where simulated events get their ratings. Model C needs it."""

    def added_jump(self, old: int, new: int, gap: float) -> float:
        """What model C's variables add to the jump after an event of its own type."""
        values = dict(zip(VARIABLES, (new, old, new - old, gap), strict=True))
        return sum(slope * values[variable] for variable, slope in self.slopes.items())


Intensities = Mapping[str, Intensity]


def branching(intensities: Intensities, *, calming: bool) -> Floats:
    """How many events of the row's type one of the column's brings on, when events are dense.

    Negative jumps count only with `calming`. They never do in model B, where they are not linear.
    """
    matrix = np.zeros((len(intensities), len(intensities)))
    for row, (name, intensity) in enumerate(intensities.items()):
        for column, source in enumerate(intensities):
            jump = intensity.deltas.get(source, 0.0)
            if intensity.gamma is not None:
                jump = intensity.gamma if jump > 0 else 0.0
            elif source == name and intensity.slopes and intensity.moves:
                outcomes = intensity.moves.outcomes()
                jump += sum(p * intensity.added_jump(old, new, 0.0) for old, new, p in outcomes)
            matrix[row, column] = jump / intensity.kappa
    return matrix if calming else np.maximum(matrix, 0.0)


def branching_ratio(intensities: Intensities) -> float:
    """The growth from one generation of events to the next. At 1 or more they can explode."""
    return float(np.abs(np.linalg.eigvals(branching(intensities, calming=False))).max())


class Levels:
    """The state of the intensities, as of the last event. Types go by their position."""

    def __init__(self, intensities: Intensities, levels: Sequence[float]) -> None:
        self.time = 0.0
        self.levels = list(levels)
        self.last_event = [0.0] * len(intensities)
        self.types = list(intensities.values())
        self._deltas = [[each.deltas.get(name, 0.0) for each in self.types] for name in intensities]

    def at(self, kind: int, time: float) -> float:
        """A type's level at a time, if nothing happens before it."""
        each = self.types[kind]
        return each.c + (self.levels[kind] - each.c) * exp(each.kappa * (self.time - time))

    def excite(self, kind: int, time: float, old: int, new: int) -> None:
        """Take in an event, with the ratings before and after it."""
        levels, elapsed = self.levels, time - self.time
        for index, (each, delta) in enumerate(zip(self.types, self._deltas[kind], strict=True)):
            level = each.c + (levels[index] - each.c) * exp(-each.kappa * elapsed)
            levels[index] = level + (
                delta if each.gamma is None else min(delta * level, each.gamma)
            )
        if self.types[kind].slopes:
            levels[kind] += self.types[kind].added_jump(old, new, time - self.last_event[kind])
        self.time = self.last_event[kind] = time

    def restart(self, time: float) -> None:
        """Move on to a time, and call it zero."""
        self.levels = [self.at(kind, time) for kind in range(len(self.types))]
        self.last_event = [last - time for last in self.last_event]
        self.time = 0.0

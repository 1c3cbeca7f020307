"""A path's fixed candidate points, from which its events are thinned.

Each type has a unit-rate Poisson scatter over time and height, and a point is an event if it lies
under the intensity. The scatter does not depend on what happens, so two variants differ only in
the points that lie between their intensities.
"""

from collections.abc import Iterator, Sequence
from heapq import heapify, heappop
from typing import NamedTuple

import numpy as np

from marginflow.market.credit.intensity import Levels
from marginflow.streams import stream

_FIRST_CEILING = 256.0  # events a year


class Candidate(NamedTuple):
    """A point under an intensity, with the uniform draws that say what it does."""

    time: float
    kind: int
    name_draw: float
    rating_draw: float
    step_draw: float


class Candidates:
    """The scatter, drawn in bands of height, each only once an intensity reaches it."""

    def __init__(self, seed: int, path: int, types: Sequence[str], horizon: float) -> None:
        self._seed, self._path, self._types, self._horizon = seed, path, types, horizon
        self._ceilings = [0.0] * len(types)
        self._points: list[tuple[float, int, float, float, float, float]] = []

    def under(self, state: Levels, end: float) -> Iterator[Candidate]:
        """The next events up to a time. The caller excites `state` with each."""
        points = self._points
        self._cover(state)
        while points and points[0][0] <= end:
            time, kind, height, name, rating, step = heappop(points)
            if height < state.at(kind, time):
                yield Candidate(time, kind, name, rating, step)
                self._cover(state)

    def _cover(self, state: Levels) -> None:
        for kind, level in enumerate(state.levels):
            while self._ceilings[kind] < max(level, state.types[kind].c):
                self._add_band(kind, state.time)

    def _add_band(self, kind: int, now: float) -> None:
        low = self._ceilings[kind]
        self._ceilings[kind] = high = max(2 * low, _FIRST_CEILING)
        random = stream(self._seed, self._path, "credit candidates", f"{self._types[kind]} {high}")
        time = 0.0
        # Batches of one size, so that a longer run starts with a shorter one's points.
        while time <= self._horizon:
            draws = random.random((64, 5))
            times = time - np.log1p(-draws[:, 0]).cumsum() / (high - low)
            time = times[-1]
            ahead = (times > now) & (times <= self._horizon)
            self._points += [
                (at, kind, low + height * (high - low), name, rating, step)
                for at, (_, height, name, rating, step) in zip(
                    times[ahead].tolist(), draws[ahead].tolist(), strict=True
                )
            ]
        heapify(self._points)

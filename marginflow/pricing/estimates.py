"""Means and quantiles over paths, with standard errors, in memory that does not grow with them."""

from collections.abc import Iterable
from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats


class Estimate(NamedTuple):
    mean: Floats
    error: Floats
    """The standard error: zero where nothing was sampled, NaN from a single path."""


def batches(paths: int, largest: int) -> list[range]:
    """The fewest runs of about equal length that cover the paths."""
    edges = np.linspace(0, paths, ceil(paths / largest) + 1).round().astype(int).tolist()
    return list(map(range, edges, edges[1:]))


def pooled(estimates: Iterable[Estimate]) -> Estimate:
    """The mean of independent estimates from batches of one size."""
    count, total, variance = 0, np.zeros(()), np.zeros(())
    for mean, error in estimates:
        count, total, variance = count + 1, total + mean, variance + error**2
    return Estimate(total / count, np.sqrt(variance) / count)


class Mean:
    """The mean along the last axis of samples that arrive in chunks."""

    def __init__(self) -> None:
        self._count = 0
        self._mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    def add(self, sample: Floats) -> "Mean":
        count, mean = sample.shape[-1], sample.mean(axis=-1)
        centred, total = sample - mean[..., None], self._count + count
        move = mean - self._mean
        between = move**2 * (self._count * count / total)
        self._squares = self._squares + np.einsum("...p,...p", centred, centred) + between
        self._mean, self._count = self._mean + move * (count / total), total
        return self

    def estimate(self) -> Estimate:
        pairs = self._count * (self._count - 1) or np.nan
        return Estimate(self._mean, np.sqrt(self._squares / pairs))


class UpperQuantile:
    """A high quantile of a known number of paths. Only the tail beyond it is kept."""

    def __init__(self, level: float, paths: int) -> None:
        self._paths, self._rank = paths, level * (paths - 1)
        self._spread = sqrt(paths * level * (1 - level))  # the standard deviation of that rank
        self._kept = paths - max(floor(self._rank - self._spread), 0)
        self._tail: list[Floats] = []

    def add(self, sample: Floats) -> None:
        self._tail.append(sample)
        if sum(part.shape[-1] for part in self._tail) > 2 * self._kept:
            self._tail = [self._largest()]

    def estimate(self) -> Estimate:
        tail = np.sort(self._largest(), axis=-1)

        def at(rank: float) -> Floats:
            place = min(max(rank - (self._paths - self._kept), 0), self._kept - 1)
            low, high = tail[..., floor(place)], tail[..., ceil(place)]
            return low + (high - low) * (place % 1)

        error = (at(self._rank + self._spread) - at(self._rank - self._spread)) / 2
        return Estimate(at(self._rank), error if self._paths > 1 else error * np.nan)

    def _largest(self) -> Floats:
        merged = np.concatenate(self._tail, axis=-1)
        merged.partition(-self._kept, axis=-1)
        return merged[..., -self._kept :].copy()

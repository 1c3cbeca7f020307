"""Correlated factors, drawn without discretisation error on any grid of times.

A factor is named by its kind and its subject: rates.USD, collateral.EUR, fx.EUR, equity.Acme,
hazard.Italy.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marginflow.arrays import Floats
from marginflow.market.curves import Steps
from marginflow.market.dynamics import Gaussian, SquareRoot, decayed
from marginflow.streams import stream

SECTIONS = {
    "rates": "rates",
    "collateral": "collateral",
    "fx": "fx",
    "equity": "equities",
    "hazard": "hazards",
}
"""Each kind of factor, and where under [market] its parameters stand."""

FACTOR_COLUMN = re.compile(
    r"(?P<curve>(?:rates|collateral)\.[A-Z]{3})\.(?P<tenor>[1-9]\d?[DWMY])"
    r"|(?P<price>fx\.[A-Z]{3}|equity\..+)|hazard\..+"
)
"""The heading of a factor's history: its name, and for a curve a tenor too."""

# Covariances are integrals of sums of exponentials, whose closed forms cancel badly when mean
# reversion is small. Gauss-Legendre quadrature gives them to rounding error.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class Noise(NamedTuple):
    """One factor's random part, [time, path]."""

    level: Floats
    integral: Floats
    """Of the level from time 0; zero for a price."""


def is_rate(factor: str) -> bool:
    """Whether a factor is a Hull-White rate, which acts on prices through its integral."""
    return factor.startswith(("rates.", "collateral."))


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The factors that have a volatility, and the correlations of their Brownian motions."""

    factors: Mapping[str, Gaussian | SquareRoot] = field(default_factory=dict)
    correlations: Mapping[frozenset[str], float] = field(default_factory=dict)
    _mixers: dict[float, Floats] = field(default_factory=dict, init=False)

    def correlation(self, first: str, second: str) -> float:
        """Zero unless given."""
        return 1.0 if first == second else self.correlations.get(frozenset((first, second)), 0.0)

    def matrix(self, factors: Sequence[str]) -> Floats:
        """The correlation matrix of some factors."""
        rows = [[self.correlation(first, second) for second in factors] for first in factors]
        return np.array(rows).reshape(len(factors), len(factors))

    def variance(self, exposures: Mapping[str, Floats | float], years: Floats) -> Floats:
        """The variance over `years` of a sum of log prices and integrals of rates."""
        factors = [factor for factor in exposures if factor in self.factors]
        ages = years[..., None] * _NODES
        kernels = [
            np.asarray(exposures[factor])[..., None] * self._kernel(factor, is_rate(factor), ages)
            for factor in factors
        ]
        total = np.zeros(ages.shape)
        for (first, second), correlation in np.ndenumerate(self.matrix(factors)):
            total += correlation * kernels[first] * kernels[second]
        return np.maximum(years * (total @ _WEIGHTS), 0)

    def quanto(self, factor: str, currency: str) -> float:
        """The drift of a factor that is driftless in `currency`, seen from the scenario's."""
        exchange = f"fx.{currency}"
        if factor not in self.factors or exchange not in self.factors:
            return 0.0
        volatilities = self.factors[factor].volatility * self.factors[exchange].volatility
        return -self.correlation(factor, exchange) * volatilities

    def draw(
        self, times: Floats, seed: int, paths: Sequence[int], stress: Mapping[str, Steps]
    ) -> dict[str, Noise]:
        """Every factor at `times`, which start at 0. `stress` is the log of a volatility scale."""
        steps = np.round(np.diff(times) * 365) / 365
        shocks = self._shocks(steps, seed, paths)
        noises = {}
        for factor, process in self.factors.items():
            own = shocks[:, self._places[factor]]
            if factor in stress:
                own = own * np.exp(stress[factor](times[:-1]))[:, None, None]
            level, integral = np.zeros((2, len(times), len(paths)))
            if isinstance(process, SquareRoot):
                level = process.walk(steps, own[:, 0] / np.sqrt(steps)[:, None])
                integral[1:] = np.cumsum((level[1:] + level[:-1]) * steps[:, None] / 2, axis=0)
            else:
                growth = np.exp(process.mean_reversion * times[1:, None])
                level[1:] = np.cumsum(own[:, 0] * growth, axis=0) / growth
                if is_rate(factor):
                    carried = level[:-1] * decayed(process.mean_reversion, steps)[:, None]
                    integral[1:] = np.cumsum(carried + own[:, 1], axis=0)
            noises[factor] = Noise(level, integral)
        return noises

    @cached_property
    def _places(self) -> dict[str, slice]:
        """Where each factor's shocks lie. A rate has a second one, to its integral."""
        places, end = {}, 0
        for factor in self.factors:
            start, end = end, end + 1 + is_rate(factor)
            places[factor] = slice(start, end)
        return places

    @cached_property
    def _sources(self) -> list[tuple[str, bool]]:
        return [(f, whole) for f in self.factors for whole in (False, True)[: 1 + is_rate(f)]]

    def _shocks(self, steps: Floats, seed: int, paths: Sequence[int]) -> Floats:
        """[step, source, path]."""
        normals = np.empty((len(paths), len(steps), len(self._sources)))
        for factor, place in self._places.items():
            kind, _, name = factor.partition(".")
            shape = (len(steps), place.stop - place.start)
            for column, path in enumerate(paths):
                normals[column, :, place] = stream(seed, path, kind, name).standard_normal(shape)
        for step in np.unique(steps) if self.factors else ():
            # A stacked product rounds the same way however many paths are drawn together.
            normals[:, steps == step] = np.ascontiguousarray(
                normals[:, steps == step]
            ) @ self._mixer(step)
        return np.ascontiguousarray(normals.transpose(1, 2, 0))

    def _mixer(self, step: float) -> Floats:
        """The matrix that turns a row of independent normals into one step's shocks."""
        if step not in self._mixers:
            kernels = np.array([self._kernel(*source, step * _NODES) for source in self._sources])
            covariance = step * (kernels * _WEIGHTS) @ kernels.T
            covariance *= self.matrix([factor for factor, _ in self._sources])
            scale = np.sqrt(np.diag(covariance))
            # The symmetric root leaves a factor's draws alone when an unrelated one is added.
            values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
            self._mixers[step] = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * scale
        return self._mixers[step]

    def _kernel(self, factor: str, integral: bool, ages: Floats) -> Floats:
        """What remains of a unit Brownian move after `ages`, in the level or its integral."""
        process = self.factors[factor]
        if isinstance(process, SquareRoot):
            return np.ones_like(ages)
        if integral:
            return process.volatility * decayed(process.mean_reversion, ages)
        return process.volatility * np.exp(-process.mean_reversion * ages)

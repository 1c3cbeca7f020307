"""Maximum likelihood for models A, B and C, one type of event at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Floats
from marginflow.market.credit.intensity import Intensity
from marginflow.market.credit.likelihood import Likelihood
from marginflow.market.credit.simulation import Events
from marginflow.ratings import UNRATED

_RATING_VARIABLES = ((), ("new_rating",), ("old_rating",), ("step",), ("new_rating", "old_rating"))
"""The paper's choices. Any other pair of the three is the last one written differently."""
_GAMMA_GRID = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)  # times model A's largest jump
_MOST_STEPS = 200
_SCANNED_EVENTS = 20_000
# The log-likelihood that a further step promises, times two. Model B's cap puts kinks in the
# likelihood, at which steps can stall; 0.1 is then a third of a standard error.
_CONVERGED, _STALLED = 1e-5, 0.1


@dataclass(frozen=True)
class Estimate:
    """A maximum of one type's likelihood."""

    likelihood: Likelihood
    parameters: Floats
    standard_errors: Floats
    log_likelihood: float

    @property
    def intensity(self) -> Intensity:
        """The fitted intensity."""
        return self.likelihood.intensity(self.parameters)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Model B's gamma counts as a parameter."""
        count = len(self.parameters) + (self.likelihood.gamma is not None)
        return 2 * count - 2 * self.log_likelihood


def fit_a(events: Events, name: str, sources: Sequence[str]) -> list[Estimate]:
    """A constant jump after each of `sources`: the estimate, if one converges."""
    likelihood = Likelihood(events, name, sources)
    peaks, others = _starts(Likelihood(_opening(events, name), name, sources))
    return _best(likelihood, peaks) or _best(likelihood, others)


def fit_b(
    events: Events, name: str, sources: Sequence[str], gammas: Sequence[float] = ()
) -> list[Estimate]:
    """Proportional jumps: the estimate for each cap that converges, best first."""
    estimates = []
    for constant in fit_a(events, name, sources):
        kappa, c, deltas = *constant.parameters[:2], constant.parameters[2:]
        mean, scale = constant.likelihood.count / events.horizon, max(deltas.max(), 0.1 * kappa)
        for gamma in gammas or [float(f"{scale * multiple:.2g}") for multiple in _GAMMA_GRID]:
            # Start from model A's jumps at a busy level and at an average one. Larger jumps go
            # with a faster decay.
            speed = gamma / scale
            shares = [np.maximum(speed * deltas / level, -0.5) for level in (4 * mean, mean)]
            starts = [np.array([speed * kappa, c, *share]) for share in shares]
            estimates += _best(Likelihood(events, name, sources, gamma=gamma), starts)
    return _ranked(estimates)


def fit_c(events: Events, name: str) -> list[Estimate]:
    """Jumps that depend on the event: the estimate for each set of variables, best first."""
    if not (fitted := fit_a(events, name, [name])):
        return []
    constant = fitted[0]
    rated = (events.old[events.kinds == events.types.index(name)] != UNRATED).all()
    estimates: list[Estimate | None] = [constant]
    for ratings in _RATING_VARIABLES if rated else [()]:
        for variables in filter(None, (ratings, (*ratings, "gap"))):
            likelihood = Likelihood(events, name, [name], variables)
            if np.linalg.matrix_rank(likelihood.design) == len(likelihood.design):
                start = np.concatenate([constant.parameters, np.zeros(len(variables))])
                estimates.append(_climb(likelihood, start))
    return _ranked(estimates)


def _ranked(estimates: Iterable[Estimate | None]) -> list[Estimate]:
    return sorted(filter(None, estimates), key=lambda estimate: round(estimate.aic, 4))


def _best(likelihood: Likelihood, starts: Iterable[Floats]) -> list[Estimate]:
    return _ranked(_climb(likelihood, start) for start in starts)[:1]


def _opening(events: Events, name: str) -> Events:
    """Enough of a long sample to choose starting points from."""
    own = np.flatnonzero(events.kinds == events.types.index(name))
    cut = max(_SCANNED_EVENTS, int(own[min(_SCANNED_EVENTS // 10, len(own) - 1)]) + 1)
    if cut >= len(events.times):
        return events
    columns = events.times[:cut], events.kinds[:cut], events.old[:cut], events.new[:cut]
    return Events(events.types, float(events.times[cut]), *columns)


def _starts(likelihood: Likelihood) -> tuple[list[Floats], list[Floats]]:
    """The peaks, and the other points, of a scan over kappa.

    Events cluster on several time scales, so the likelihood can have a maximum for each. For one
    kappa it is concave, and a few rounds of expectation-maximisation come near its top.
    """
    slowest, fastest = 3 / likelihood.horizon, 100 * likelihood.count / likelihood.horizon
    starts, values = [], []
    for kappa in np.geomspace(slowest, fastest, int(np.log(fastest / slowest)) + 2):
        responses, integrals = likelihood.responses(kappa)
        integrals = np.maximum(integrals, 1e-300)
        weights = likelihood.count / len(integrals) / integrals
        for _ in range(20):
            weights *= responses @ (1 / (weights @ responses)) / integrals
        starts.append(np.array([kappa, *weights]))
        values.append(np.log(weights @ responses).sum() - weights @ integrals)
    padded = np.array([-np.inf, *values, -np.inf])
    peak = (padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:])
    return list(np.array(starts)[peak]), list(np.array(starts)[~peak])


def _climb(likelihood: Likelihood, parameters: Floats) -> Estimate | None:
    """Fisher scoring, each step halved until it gains."""
    point = likelihood.evaluate(parameters)
    for steps_left in reversed(range(_MOST_STEPS)):
        if point is None:
            break
        value, gradient, information = point
        # A delta of model B whose every jump is capped has no say, and any larger one is as good.
        free = np.diag(information) > 0
        free[: 2 if likelihood.gamma else None] = True
        if (covariance := _inverse(information[np.ix_(free, free)])) is None:
            break
        step, errors = np.zeros(len(free)), np.full(len(free), np.inf)
        step[free], errors[free] = covariance @ gradient[free], np.sqrt(np.diag(covariance))
        promise = step @ gradient
        for share, trial in (
            _trials(parameters, step) if promise > _CONVERGED and steps_left else ()
        ):
            point = likelihood.evaluate(trial)
            if point is not None and point[0] > value + 0.1 * share * promise:
                parameters = trial
                break
        else:
            return Estimate(likelihood, parameters, errors, value) if promise < _STALLED else None
    return None


def _trials(parameters: Floats, step: Floats) -> Iterator[tuple[float, Floats]]:
    # Neither kappa nor c more than doubles or halves in one step.
    relative = step[:2] / parameters[:2]
    first = 1 / max(1.0, relative.max(), -2 * relative.min())
    for share in first * 0.5 ** np.arange(12):
        yield share, parameters + share * step


def _inverse(information: Floats) -> Floats | None:
    """None if the sample does not tell the parameters apart."""
    scale = np.sqrt(np.diag(information))
    if not (scale > 1e-100).all():
        return None
    scales = np.outer(scale, scale)
    if np.linalg.eigvalsh(information / scales)[0] < 1e-12:
        return None
    return np.asarray(np.linalg.inv(information / scales) / scales, dtype=np.float64)

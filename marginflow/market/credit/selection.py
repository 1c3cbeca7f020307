"""The choice among fitted models, by Akaike's criterion."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from marginflow.market.credit.fitting import Estimate, fit_a, fit_b, fit_c
from marginflow.market.credit.intensity import DEFAULT, DEFAULTED, RatingMoves, branching_ratio
from marginflow.market.credit.simulation import Events
from marginflow.ratings import UNRATED

_MOST_COMBINATIONS = 20_000


def candidates(events: Events, name: str, model: str, gammas: Sequence[float]) -> list[Estimate]:
    """One type's estimates under a model, lowest AIC first. Empty if none converges."""
    if model == "A":
        return fit_a(events, name, events.types)
    if model == "C":
        return fit_c(events, name)
    estimates = fit_b(events, name, events.types, gammas)
    if name != DEFAULT and DEFAULT in events.types:
        # Any positive delta can grow into a jump of gamma, so the loop through defaults is often
        # explosive. The paper's own model has no such loop.
        sources = [source for source in events.types if source != DEFAULT]
        estimates += fit_b(events, name, sources, gammas)
    return sorted(estimates, key=lambda estimate: estimate.aic)


def choose(
    tried: dict[str, list[Estimate]], moves: dict[str, RatingMoves | None]
) -> tuple[dict[str, Estimate], float]:
    """The estimates of least total AIC, stable ones first, and their branching ratio."""

    def ratio(chosen: tuple[Estimate, ...]) -> float:
        pairs = zip(tried, chosen, strict=True)
        return branching_ratio({n: replace(e.intensity, moves=moves[n]) for n, e in pairs})

    most = int(_MOST_COMBINATIONS ** (1 / len(tried)))
    ranked = sorted(
        product(*(estimates[:most] for estimates in tried.values())),
        key=lambda chosen: round(sum(estimate.aic for estimate in chosen), 3),
    )
    best = next((chosen for chosen in ranked if ratio(chosen) < 1), ranked[0])
    return dict(zip(tried, best, strict=True)), ratio(best)


def observed_moves(events: Events) -> RatingMoves | None:
    """The ratings that one type's events started from, and their steps."""
    if (events.old == UNRATED).any():
        return None
    ratings = Counter(events.old.tolist())
    if events.types == (DEFAULT,):
        return RatingMoves(ratings, {DEFAULTED: 1}, worst=DEFAULTED)
    return RatingMoves(ratings, Counter((events.new - events.old).tolist()))

"""Exposure on a chunk of paths: what a close-out would leave open."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from marginflow.arrays import Floats, Ints
from marginflow.market import Simulation
from marginflow.policies.margin import MarginTerms
from marginflow.pricing.baskets import Baskets
from marginflow.pricing.fujii import cheapest_to_deliver
from marginflow.pricing.margining import variation_margin
from marginflow.pricing.terms import INITIAL, A, B, NettingSets, by_poster, left_open, positive
from marginflow.pricing.timeline import Timeline
from marginflow.streams import stream

InitialMargin = Callable[[Simulation], Floats]
"""What a margin model asks of each side, [side, agreement, day, path]."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """The last three axes are [agreement, exposure day, path]. Nothing is discounted."""

    discount: Floats
    """[exposure day, path]."""
    value: Floats
    claim: Floats
    """On each side, if it is closed out that day; before recovery."""
    default_chance: Floats
    """That each side's default is closed out after the exposure day before, up to this one."""
    margined: Floats
    """The value at the last call."""
    collateral: Floats
    """The variation margin, at haircut value, that A holds or is due after that call."""
    initial_margin: Floats
    """What each side has to post to a custodian after that call."""
    hazard: Floats
    """Each side's."""
    survival: Floats
    """Of both sides."""
    delivery_gain: Floats
    """What each side saves a year on one unit, by posting its cheapest currency."""


def measure_exposure(
    simulation: Simulation,
    seed: int,
    sets: NettingSets,
    timeline: Timeline,
    initial_margin: InitialMargin | None = None,
) -> Exposure:
    """`simulation` is drawn on the timeline's days, and perhaps on others."""
    times = simulation.view.factors.model.clock.times(timeline.calendar)

    def on(wanted: Ints) -> Simulation:
        rows = simulation.view.factors.rows(times[wanted])
        return replace(simulation, view=replace(simulation.view, rows=rows))

    def pick(array: Floats, wanted: Ints) -> Floats:
        return _pick(array, np.searchsorted(timeline.valued, wanted))

    valued, closing = on(timeline.valued), on(timeline.exposure)
    baskets = Baskets.on(valued, sets)
    _default_references(simulation, seed)
    values, terms = valued.values(), _margin_terms(valued, sets, timeline)
    cover = baskets.cover if baskets else None
    variation = variation_margin(values, terms, timeline.calls, cover, sets.opening)
    initial = np.stack([terms.segregated_amount_a, terms.segregated_amount_b])
    if initial_margin:
        initial = initial + initial_margin(valued)

    value = pick(values, timeline.exposure)
    owed = value + _unpaid(on, timeline) if simulation.book.claims else value
    held, custody = pick(variation, timeline.secured), pick(initial, timeline.secured)
    collateral = pick(variation, timeline.called)
    if baskets:
        collateral = collateral * by_poster(
            collateral, pick(baskets.cover[:INITIAL], timeline.called)
        )
        custody = custody / pick(baskets.cover[INITIAL:], timeline.secured)
    claims = []
    for debtor in (A, B):
        worth, seized = held, custody[debtor]
        if baskets:
            prices = pick(baskets.price[:INITIAL], timeline.exposure).copy()
            prices[debtor], price = pick(baskets.price_in_default[debtor::2], timeline.exposure)
            worth, seized = held * by_poster(held, prices), seized * price
        claims.append(positive(left_open(owed, worth, sets.sides.segregated, debtor) - seized))

    days = timeline.drawn
    survival = _by_party(on(days), sets, Simulation.survival)
    lasted = survival[sets.party[:, :, None], np.searchsorted(days, timeline.default)]
    return Exposure(
        discount=closing.discount(),
        value=value,
        claim=np.stack(claims),
        default_chance=-np.diff(lasted, axis=2, prepend=1.0),
        margined=pick(values, timeline.called),
        collateral=collateral,
        initial_margin=np.broadcast_to(pick(initial, timeline.called), (2, *value.shape)),
        hazard=_by_party(closing, sets, Simulation.hazard)[sets.party],
        survival=survival[:, np.searchsorted(days, timeline.exposure)][sets.party].prod(axis=0),
        delivery_gain=cheapest_to_deliver(closing, sets.currencies),
    )


def _pick(array: Floats, rows: Ints) -> Floats:
    """From [..., agreement, day, path], some days: the same for all, or each agreement's own."""
    if rows.ndim == 2:
        return array[..., np.arange(len(rows))[:, None], rows, :]
    return array if len(rows) == array.shape[-2] else array[..., rows, :]


def _by_party(
    simulation: Simulation, sets: NettingSets, read: Callable[[Simulation, str], Floats]
) -> Floats:
    """[party, day, path], with one path standing for all if no party's hazard is random."""
    factors = simulation.view.factors
    if not any(f"hazard.{name}" in factors.model.diffusion.factors for name in sets.parties):
        return np.stack([read(simulation, name)[:, :1] for name in sets.parties])
    return np.stack([read(simulation, name) for name in sets.parties])


def _margin_terms(simulation: Simulation, sets: NettingSets, timeline: Timeline) -> MarginTerms:
    terms = sets.margin_terms(timeline.valued)
    if not sets.currency.any():
        return terms
    currencies = simulation.view.factors.model.currencies
    rates = np.stack([simulation.exchange_rate(name) for name in currencies])[sets.currency]
    return MarginTerms._make(term * rates for term in terms)


def _unpaid(on: Callable[[Ints], Simulation], timeline: Timeline) -> Floats:
    """What fell due from the default to the close-out, at that day's exchange rates."""
    if np.all(timeline.last_paid == timeline.exposure):
        return np.zeros(1)
    days, closing = np.union1d(timeline.exposure, timeline.last_paid), on(timeline.exposure)
    so_far = on(days).payments().cumsum(axis=2)
    due = _pick(so_far, np.searchsorted(days, timeline.exposure))
    due = due - _pick(so_far, np.searchsorted(days, timeline.last_paid))
    rates = [closing.exchange_rate(name) for name in closing.view.factors.model.currencies]
    return np.asarray(np.einsum("cndp,cdp->ndp", due, np.stack(rates)))


def _default_references(simulation: Simulation, seed: int) -> None:
    """Draw the default of each name that a trade depends on, as the agents' hazard model does."""
    times, paths = simulation.view.times, simulation.view.factors.paths
    for name in {claims.name for claims in simulation.book.claims if claims.name}:
        used = -np.log(np.maximum(simulation.survival(name), 1e-300))
        when = [
            np.interp(
                stream(seed, path, "default time", name).exponential(), hazard, times, right=np.inf
            )
            for path, hazard in zip(paths, used.T, strict=True)
        ]
        simulation.default(name, np.ceil(np.array(when) * 365) / 365)

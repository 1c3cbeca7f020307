"""The agents' margin rule, run over all paths at once."""

import numpy as np

from marginflow.arrays import Flags, Floats
from marginflow.policies.margin import MarginTerms, margin_call, margin_target
from marginflow.pricing.terms import by_poster


def variation_margin(
    values: Floats, terms: MarginTerms, calls: Flags, cover: Floats | None, opening: Floats
) -> Floats:
    """[agreement, day, path]: the baskets that A holds or is due after each day's call.

    `calls` is [agreement, day]; the result means nothing where it is false. `cover` is the haircut
    value of each side's basket, [side, agreement, day, path], or None if that is always 1.
    """
    target = margin_target(values, terms)
    if not (terms.mta_a.any() or terms.mta_b.any() or terms.rounding.any()):
        return target if cover is None else target / by_poster(target, cover)

    held = np.empty_like(target)
    position = opening[:, None]
    for day in np.flatnonzero(calls.any(axis=0)):
        balance = position
        if cover is not None and day:
            balance = position * by_poster(position, cover[:, :, day])
        today = MarginTerms._make(term[:, day] for term in terms)
        balance = balance + margin_call(target[:, day], balance, today)
        if cover is not None:
            balance /= by_poster(balance, cover[:, :, day])
        held[:, day] = position = np.where(calls[:, day, None], balance, position)
    return held

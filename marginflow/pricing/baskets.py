"""What the collateral that each side posts is worth along paths."""

from dataclasses import dataclass

import numpy as np

from marginflow.arrays import Floats
from marginflow.market import Simulation
from marginflow.market.securities import Security
from marginflow.pricing.terms import NettingSets

_LEAST_COVER = 1e-9
"""Stands for the cover of an asset that a shock has given a haircut of 100%."""


@dataclass(frozen=True, eq=False)
class Baskets:
    """One basket of each account, [account, agreement, day, path]."""

    cover: Floats
    """Its haircut value."""
    price: Floats
    price_in_default: Floats
    """If the side that posted it has defaulted: its own bonds are then worth their recovery."""

    @classmethod
    def on(cls, simulation: Simulation, sets: NettingSets) -> "Baskets | None":
        """None if every basket is one unit of the scenario's cash, with no haircut."""
        view = simulation.view
        shocks = view.factors.model.haircut_shocks
        posted = np.flatnonzero(sets.basket.any(axis=(0, 1))).tolist()
        if posted == [0] and np.all(sets.basket[..., 0] == 1) and not shocks:
            return None
        cover, price, in_default = np.zeros((3, *sets.basket.shape[:2], *view.shape))
        for asset in posted:
            security = simulation.securities[asset]
            counts = sets.counts[:, :, asset, None]
            if security.name in shocks:
                counts = counts - np.clip(shocks[security.name](view.times), 0, 1)
            units = sets.basket[:, :, asset, None, None]
            worth = units * _price(simulation, security)
            cover += worth * np.maximum(counts, _LEAST_COVER)[..., None]
            price += worth
            if security.issuer in sets.parties:
                own = np.vstack([sets.party] * 2) == sets.parties.index(security.issuer)
                worth[own] = units[own] * _recovered(simulation, security, security.issuer)
            in_default += worth
        return cls(cover, price, in_default)


def _price(simulation: Simulation, security: Security) -> Floats:
    """A bond that has matured is replaced by a like one, whose price stays at par."""
    view, price = simulation.view, security.prices(simulation.view)
    if security.bond is None:
        return price
    matured = (view.times >= security.bond.due[-1])[:, None]
    return np.where(matured, view.spot(security.currency), price)


def _recovered(simulation: Simulation, security: Security, issuer: str) -> Floats:
    paths = simulation.view.shape[1]
    simulation.default(issuer, np.zeros(paths))
    price = security.prices(simulation.view)
    simulation.default(issuer, np.full(paths, np.inf))
    return price

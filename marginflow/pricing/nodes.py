"""The market at the nodes of a grid, so that every product is valued there by its own pricer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from marginflow.arrays import Dates, Floats
from marginflow.market import Market, Simulation
from marginflow.market.curves import Steps
from marginflow.market.diffusion import Diffusion, Noise, is_rate
from marginflow.market.model import Model


def at_nodes(market: Market, dates: Dates, levels: Floats) -> Simulation:
    """A market of one factor at most, on paths that go to each level at once and stay there.

    So a running coupon counts as fixed at the node's own level, which is its one approximation.
    """
    model = market.model
    pinned = _Pinned(**{each.name: getattr(model, each.name) for each in fields(model)}, at=levels)
    return replace(market, model=pinned).simulate(dates, 0, range(len(levels)))


@dataclass(frozen=True, eq=False)
class _Levels(Diffusion):
    at: Floats = field(kw_only=True)

    def draw(
        self, times: Floats, seed: int, paths: Sequence[int], stress: Mapping[str, Steps]
    ) -> dict[str, Noise]:
        level, integral = np.outer(times > 0, self.at), np.outer(times, self.at)
        return {name: Noise(level, integral * is_rate(name)) for name in self.factors}


@dataclass(frozen=True, eq=False)
class _Pinned(Model):
    at: Floats = field(kw_only=True)

    @cached_property
    def diffusion(self) -> Diffusion:
        return _Levels(super().diffusion.factors, at=self.at)

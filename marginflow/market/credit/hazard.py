"""Defaults from each party's own hazard rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, expm1

from marginflow.market.credit.model import CreditEvent, CreditModel, CreditPath, Hazard
from marginflow.streams import stream


@dataclass(frozen=True)
class HazardModel(CreditModel):
    """A party defaults when its integrated hazard passes an exponential draw of its own."""

    notches: Mapping[str, int]
    """Each party's rating on day 0."""
    spans: tuple[float, ...]
    """The years, ACT/365, from each business day to the next."""

    def path(
        self, seed: int, path: int, hazard: Hazard, tilt: Mapping[str, float] | None = None
    ) -> CreditPath:
        return _HazardPath(self, seed, path, hazard, tilt or {})


class _HazardPath(CreditPath):
    def __init__(
        self, model: HazardModel, seed: int, path: int, hazard: Hazard, tilt: Mapping[str, float]
    ) -> None:
        self._spans, self._hazard, self._tilt = model.spans, hazard, tilt
        self._notches = dict(model.notches)
        self._left = {
            party: stream(seed, path, "default time", party).exponential()
            for party in sorted(model.notches)
        }

    def advance(self, day: int) -> list[CreditEvent]:
        events = []
        for party in list(self._left):
            used = self._hazard(party, day - 1) * self._spans[day - 1]
            tilted = used * self._tilt.get(party, 1.0)
            self._left[party] -= tilted
            if self._left[party] < 0:
                del self._left[party]
                events.append(CreditEvent(party, "default", self._notches[party]))
                self.weight *= expm1(-used) / expm1(-tilted)
            elif tilted != used:
                self.weight *= exp(tilted - used)
        return events

    def observe(self, day: int, event: CreditEvent) -> None:
        if event.kind == "default":
            self._left.pop(event.party, None)
        else:
            self._notches[event.party] = event.notch

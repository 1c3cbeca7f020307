"""The whole economy's rating events, of which a few fall on the scenario's parties."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marginflow.market.credit.candidates import Candidate, Candidates
from marginflow.market.credit.intensity import DEFAULT, DEFAULTED, DOWN, UP, Intensities, Levels
from marginflow.market.credit.model import CreditEvent, CreditModel, CreditPath, Hazard
from marginflow.market.credit.simulation import memory, thin
from marginflow.ratings import UNRATED
from marginflow.streams import stream

_TYPES = {"downgrade": DOWN, "upgrade": UP, "default": DEFAULT}
_MOST_WARM_UP_EVENTS = 20_000


@dataclass(frozen=True)
class Economy(CreditModel):
    """A universe of names. A rating change picks any of them; a default picks by hazard rate."""

    intensities: Intensities
    """With `down`, `up` and `default`, each with its `moves`."""
    rates: Mapping[str, float]
    """Each type's long-run events a year."""
    universe: int
    notches: Mapping[str, int]
    """Each party's rating on day 0."""
    rated_hazards: Mapping[int, float]
    """The long-run default intensity at each notch."""
    unrated_hazards: Mapping[str, float]
    """That of a party for as long as it has no rating."""
    total_hazard: float
    """That of the whole universe: a default picks a party with the chance of its share in this."""
    stress: Mapping[str, float]
    """Day 0's intensities as multiples of `rates`. Other types start from the stationary state."""
    days: int
    days_a_year: float

    def path(
        self, seed: int, path: int, hazard: Hazard, tilt: Mapping[str, float] | None = None
    ) -> CreditPath:
        return _EconomyPath(self, seed, path, tilt or {})

    @cached_property
    def seats(self) -> dict[int, str]:
        """The parties' places in the universe. One hangs on the name alone, unless it is taken."""
        seats: dict[int, str] = {}
        for party in sorted(self.notches):
            seat = int(stream(0, 0, "credit seat", party).integers(self.universe))
            while seat in seats:
                seat = (seat + 1) % self.universe
            seats[seat] = party
        return seats

    @cached_property
    def warm_up(self) -> float:
        """The years run before day 0. From the mean, they leave the variance short by 0.25%."""
        return min(3 * memory(self.intensities), _MOST_WARM_UP_EVENTS / sum(self.rates.values()))


class _EconomyPath(CreditPath):
    def __init__(self, economy: Economy, seed: int, path: int, tilt: Mapping[str, float]) -> None:
        self._economy, self._seed, self._path, self._tilt = economy, seed, path, tilt
        self._types = list(economy.intensities)
        self._living = dict(economy.notches)
        self._now = 0.0
        self._state = state = Levels(economy.intensities, [economy.rates[t] for t in self._types])
        deque(thin(state, economy.warm_up, stream(seed, path, "credit warm-up")), maxlen=0)
        state.restart(economy.warm_up)
        for name, multiple in economy.stress.items():
            state.levels[self._types.index(name)] = multiple * economy.rates[name]
        self._candidates = Candidates(seed, path, self._types, economy.days / economy.days_a_year)

    def advance(self, day: int) -> list[CreditEvent]:
        self._now = day / self._economy.days_a_year
        events = map(self._happen, self._candidates.under(self._state, self._now))
        return [event for event in events if event]

    def observe(self, day: int, event: CreditEvent) -> None:
        if event.party not in self._living:
            return
        old, kind = self._living[event.party], self._types.index(_TYPES[event.kind])
        new = DEFAULTED if event.kind == "default" else event.notch
        self._move(event.party, new)
        if event.kind == "default" or (old != new and UNRATED not in (old, new)):
            self._excite(kind, self._now, old, new, rating_draw=0.5)

    def intensities(self) -> dict[str, float]:
        return {
            name: max(self._state.at(kind, self._now), 0.0) for kind, name in enumerate(self._types)
        }

    def _happen(self, point: Candidate) -> CreditEvent | None:
        name, moves = self._types[point.kind], self._state.types[point.kind].moves
        if name == DEFAULT:
            party = self._defaulter(point)
            old = UNRATED if party is None else self._living[party]
            self._excite(point.kind, point.time, old, DEFAULTED, point.rating_draw)
            if party is None:
                return None
            self._move(party, DEFAULTED)
            return CreditEvent(party, "default", old)
        party = self._economy.seats.get(int(point.name_draw * self._economy.universe), "")
        rated = self._living.get(party, UNRATED) if name in (DOWN, UP) else UNRATED
        old = rated or (moves.old(point.rating_draw) if moves else UNRATED)
        new = moves.new(old, point.step_draw) if moves else UNRATED
        self._state.excite(point.kind, point.time, old, new)
        if rated == UNRATED or new == old:
            return None
        self._move(party, new)
        return CreditEvent(party, "downgrade" if new > old else "upgrade", new)

    def _excite(self, kind: int, time: float, old: int, new: int, rating_draw: float) -> None:
        moves = self._state.types[kind].moves
        if old == UNRATED and moves:
            old = moves.old(rating_draw)
        self._state.excite(kind, time, old, new)

    def _move(self, party: str, notch: int) -> None:
        if notch == DEFAULTED:
            del self._living[party]
        else:
            self._living[party] = notch

    def _defaulter(self, point: Candidate) -> str | None:
        """The winner of a race of exponential times, or None if it is a name outside the scenario.

        Each seat has its own draw, so a change in one party's hazard leaves the others' alone.
        """
        economy = self._economy
        seats = [seat for seat, party in economy.seats.items() if party in self._living]
        parties = [economy.seats[seat] for seat in seats]
        own = [self._hazard(party) for party in parties]
        hazards = np.array([*own, max(economy.total_hazard - sum(own), 0.0)])
        tilted = hazards * [*(self._tilt.get(party, 1.0) for party in parties), 1.0]
        random = stream(self._seed, self._path, "defaulter", point.name_draw.hex())
        times = random.exponential(size=economy.universe + 1)[[*seats, economy.universe]]
        winner = int(np.argmax(tilted / times))
        self.weight *= float((hazards[winner] / tilted[winner]) * (tilted.sum() / hazards.sum()))
        return parties[winner] if winner < len(parties) else None

    def _hazard(self, party: str) -> float:
        notch = self._living[party]
        if notch == UNRATED:
            return self._economy.unrated_hazards.get(party, 0.0)
        return self._economy.rated_hazards[notch]

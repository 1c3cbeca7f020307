"""What the simulator asks of a credit model. These base classes do nothing at random."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

Hazard = Callable[[str, int], float]
"""A party's yearly default intensity on a day."""


@dataclass(frozen=True, slots=True)
class CreditEvent:
    """A change in one party's standing."""

    party: str
    kind: Literal["downgrade", "upgrade", "default"]
    notch: int
    """The new rating. For a default, the last one."""


class CreditPath:
    """One path's credit events, drawn day by day."""

    weight: float = 1.0
    """The likelihood ratio of the days so far, by which a tilted path's results are multiplied."""

    def advance(self, day: int) -> list[CreditEvent]:
        """The living parties' random events since the day before. Call it for day 1, 2, ..."""
        return []

    def observe(self, day: int, event: CreditEvent) -> None:
        """Take in an event from outside, such as a scripted one, after `advance(day)`."""

    def intensities(self) -> dict[str, float]:
        """The whole economy's current yearly intensity of each type of event."""
        return {}


class CreditModel:
    """The source of a run's credit paths."""

    def path(
        self, seed: int, path: int, hazard: Hazard, tilt: Mapping[str, float] | None = None
    ) -> CreditPath:
        """A path at day 0.

        For importance sampling, `tilt` makes some parties' defaults likelier by a positive factor,
        and the path's `weight` undoes that.
        """
        return CreditPath()

"""Finds the least scale, from 0 to 1, at which something happens."""

from dataclasses import dataclass, field


@dataclass
class Search:
    """Tries evenly spaced scales, then halves the first gap in which the answer turns to yes.

    A larger shock need not be a worse one, so nothing is inferred about a scale that was not tried.
    """

    steps: int
    tolerance: float
    tried: dict[float, bool] = field(default_factory=dict)

    def next_scales(self) -> list[float]:
        """None once it is finished."""
        if not self.tried:
            return [step / self.steps for step in range(self.steps + 1)]
        least, safe = self.least, self.safe
        if least is None or safe is None or least - safe <= self.tolerance:
            return []
        return [(least + safe) / 2]

    @property
    def least(self) -> float | None:
        """The least scale tried at which it happens."""
        return min((scale for scale, happens in self.tried.items() if happens), default=None)

    @property
    def safe(self) -> float | None:
        """The greatest scale tried below that."""
        least = self.least
        return max((s for s in self.tried if least is None or s < least), default=None)

    @property
    def monotone(self) -> bool:
        """Whether it happens at every scale tried above the least."""
        least = self.least
        return least is None or all(happens for s, happens in self.tried.items() if s > least)

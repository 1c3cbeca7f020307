"""The days that exposure on a grid depends on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marginflow.arrays import Dates, Flags, Floats, Ints
from marginflow.policies.csa import CSA


def has_minimum(csa: CSA) -> bool:
    """Whether a transfer can be too small to make, so that collateral remembers past calls."""
    triggers = (*csa.a.triggers, *csa.b.triggers)
    return bool(csa.a.mta or csa.b.mta) or any(trigger.mta for trigger in triggers)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Business days, counted from day 0. Those by agreement are [agreement, exposure day].

    On a daily grid every call is made. On a coarser one an agreement need make only the calls that
    some exposure day looks back to.
    """

    calendar: Dates
    """Every business day up to the horizon."""
    exposure: Ints
    """The grid, from day 0."""
    default: Ints
    """The default that is closed out on each exposure day; 0 where none can be yet."""
    last_paid: Ints
    """The last day on which payments and transfers settled before that close-out."""
    secured: Ints
    """The last call that had settled by then."""
    called: Ints
    """The last call up to each exposure day, if nobody has defaulted."""
    between: tuple[Ints, ...]
    """By agreement: further calls to make."""

    @classmethod
    def of(
        cls, calendar: Dates, exposure: Ints, csas: Sequence[CSA], every_call: bool
    ) -> "Timeline":
        timing = [(csa.call_every, csa.settlement_lag, csa.close_out_days) for csa in csas]
        every, lag, close_out = np.array(timing, dtype=np.int64).reshape(-1, 3).T[:, :, None]
        default = np.maximum(exposure - close_out, 0)
        last_paid = np.where(close_out > 0, np.maximum(default - 1, 0), exposure)
        secured = np.maximum(last_paid - lag, 0) // every * every
        between = tuple(
            np.arange(0, len(calendar) if every_call and has_minimum(csa) else 0, csa.call_every)
            for csa in csas
        )
        called = exposure // every * every
        return cls(calendar, exposure, default, last_paid, secured, called, between)

    @cached_property
    def valued(self) -> Ints:
        """The days on which trades and collateral are valued."""
        return np.union1d(
            np.concatenate([self.exposure, *self.between]), [self.secured, self.called]
        )

    @cached_property
    def drawn(self) -> Ints:
        """The days on which the market is needed at all."""
        return np.union1d(self.valued, [self.default, self.last_paid])

    @cached_property
    def calls(self) -> Flags:
        """[agreement, valued day]: whether a call is made."""
        calls = np.zeros((len(self.called), len(self.valued)), dtype=np.bool_)
        for days in (self.secured, self.called):
            np.put_along_axis(calls, np.searchsorted(self.valued, days), True, axis=1)
        for row, days in zip(calls, self.between, strict=True):
            row[np.searchsorted(self.valued, days)] = True
        return calls

    @cached_property
    def years(self) -> Floats:
        """Of each exposure day, from day 0."""
        return np.asarray(
            (self.calendar[self.exposure] - self.calendar[0]).astype(np.float64) / 365
        )

    @cached_property
    def spans(self) -> Floats:
        """The years that each exposure day stands for, by the trapezium rule."""
        gaps = np.diff(self.years)
        return np.asarray((np.append(gaps, 0.0) + np.append(0.0, gaps)) / 2)

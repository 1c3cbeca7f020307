"""Simulated time: business days, each cut into phases, each phase into ticks."""

from enum import IntEnum

import simpy

_PHASE = 10**8
DAY = 10 * _PHASE


class Phase(IntEnum):
    """The parts of a day, in order."""

    OPEN = 0
    SETTLEMENT = 1
    PAYMENTS = 2
    CALLS = 3
    ALLOCATION = 4
    CLOSE_OUT = 5
    BOOKS = 6


class Clock(simpy.Environment):
    """A SimPy environment whose time is counted in ticks. A message takes at least one."""

    day = 0

    @staticmethod
    def time(day: int, phase: Phase) -> int:
        return day * DAY + phase * _PHASE

    def until(self, day: int, phase: Phase) -> simpy.Timeout:
        """The event of that phase beginning."""
        return self.timeout(self.time(day, phase) - self.now)

"""The registry of checks across tables and settings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from marginflow.faults import Fault
from marginflow.scenario.model import Scenario

Finder = Callable[[Scenario], Iterable[Fault]]


@dataclass(frozen=True)
class Check:
    find: Finder
    needs: frozenset[str]
    warning: bool
    of: str | None


CHECKS: list[Check] = []


def check(*needs: str, warning: bool = False, of: str | None = None) -> Callable[[Finder], Finder]:
    """Register a function that yields a scenario's faults, or its warnings.

    It sees only sound rows: those that were read in full and whose references hold. `needs` names
    the top-level settings that it reads, and the tables from which it must be sure that no row was
    left out. It is skipped while one of those has a fault, so that one mistake gives one message.
    A check `of` one table's rows is skipped if there are none, which saves most of the time.
    """

    def register(find: Finder) -> Finder:
        CHECKS.append(Check(find, frozenset(needs), warning, of))
        return find

    return register

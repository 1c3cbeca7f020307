"""CPU time, measured so that two pieces of work can be set side by side."""

import gc
import importlib.util
import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    """One line of the benchmarks' report."""

    work: str
    measured: str
    target: str = ""
    is_met: bool | None = None
    """None where there is no target."""


class Skipped(Exception):
    """Why a benchmark cannot run here."""


def require(module: str, package: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise Skipped(f"{package} is not installed")


def least_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each work's least CPU time. They take turns, so that a busy spell falls on all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            gc.collect()
            started = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - started)
    return best

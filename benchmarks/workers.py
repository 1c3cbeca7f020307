"""Two workers beside one, in wall time, so it needs two idle cores."""

import os
import time
from collections.abc import Iterator

import marginflow
from benchmarks.scaling import BASE
from benchmarks.timing import Figure, Skipped

PATHS = 120


def measure() -> Iterator[Figure]:
    if (os.cpu_count() or 1) < 2:
        raise Skipped("this machine has one core")
    scenario = marginflow.generate(**BASE)
    marginflow.run(scenario, workers=1)  # so that neither pays for this process's imports

    def seconds(workers: int) -> float:
        started = time.perf_counter()
        marginflow.run(scenario, paths=PATHS, workers=workers)
        return time.perf_counter() - started

    one, two = seconds(1), seconds(2)
    measured = f"{one / two:.2f} times faster ({two:.1f} against {one:.1f} s)"
    work = f"two workers beside one, {PATHS} paths, wall time"
    yield Figure(work, measured, "at least 1.7", one >= 1.7 * two)

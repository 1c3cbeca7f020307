"""A whole run at ten times the size, beside the base size."""

from collections.abc import Iterator
from functools import partial

import marginflow
from benchmarks.processes import in_new_process, peak_mebibytes
from benchmarks.timing import Figure, least_seconds

BASE = {"dealers": 8, "clients": 50, "ssas": 2, "swaps": 2000, "days": 20, "paths": 1}
TEN_TIMES = {
    "netting sets": {"dealers": 24, "clients": 540, "ssas": 20},
    "trades": {"swaps": 20_000},
    "days": {"days": 200},
    "paths": {"paths": 10},
}


def peak_of_run(paths: int) -> float:
    small = marginflow.generate(dealers=2, clients=10, ssas=1, swaps=100, days=10, paths=paths)
    marginflow.run(small, workers=1)
    return peak_mebibytes()


def measure() -> Iterator[Figure]:
    base = marginflow.generate(**BASE)
    for what, change in TEN_TIMES.items():
        larger = marginflow.generate(**BASE | change)
        runs = (partial(marginflow.run, each, workers=1) for each in (base, larger))
        before, after = least_seconds(*runs, rounds=2)
        measured = f"{after / before:.1f} times ({after:.2f} against {before:.2f} s)"
        yield Figure(f"ten times the {what}", measured, "at most 12", after <= 12 * before)
    few, many = (in_new_process(peak_of_run, paths) for paths in (50, 500))
    measured = f"{many / few:.2f} times ({many:.0f} against {few:.0f} MiB)"
    yield Figure(
        "peak memory, 500 paths beside 50", measured, "flat: at most 1.1", many <= 1.1 * few
    )

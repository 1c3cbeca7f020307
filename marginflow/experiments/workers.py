"""Runs a world's paths on this machine's cores."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

import loky

from marginflow.experiments.world import PathTables, Plugins, World
from marginflow.scenario import Scenario

_START_UP_SECONDS = 3.0
"""About what a worker takes to start. Work that is done sooner in one process stays there."""
_SECONDS_A_TASK = 0.5
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_world: World
"""In a worker: the world that it built when it started."""


def run_paths(world: World, workers: int | None) -> Iterator[PathTables]:
    """Every path's tables, in order. `workers` of None uses all cores, if that will be quicker."""
    settings = world.scenario.settings
    started = time.perf_counter()
    yield _run(world, 0)
    seconds = time.perf_counter() - started

    rest = range(1, settings.paths)
    if workers is None:
        workers = loky.cpu_count() if seconds * len(rest) > 2 * _START_UP_SECONDS else 1
    if workers == 1 or not rest:
        yield from (_run(world, path) for path in rest)
        return

    size = max(1, min(int(_SECONDS_A_TASK / seconds), len(rest) // workers))
    # loky needs no `if __name__ == "__main__"` in the user's script, and can carry their lambdas.
    pool = loky.ProcessPoolExecutor(
        min(workers, len(rest)),
        initializer=_start,
        initargs=(world.source, world.plugins),
        env=_ONE_THREAD,
    )
    try:
        tasks: deque[Future[list[PathTables]]] = deque()
        for first in range(0, len(rest), size):
            tasks.append(pool.submit(_run_chunk, rest[first : first + size]))
            if len(tasks) > 4 * workers:  # so that finished paths do not pile up in memory
                yield from tasks.popleft().result()
        while tasks:
            yield from tasks.popleft().result()
    finally:
        pool.shutdown(kill_workers=True)


def _run(world: World, path: int) -> PathTables:
    return world.run_path(path, detail=path < world.scenario.settings.detail_paths)


def _start(scenario: Scenario, plugins: Plugins) -> None:
    global _world
    _world = World(scenario, plugins)


def _run_chunk(paths: range) -> list[PathTables]:
    return [_run(_world, path) for path in paths]

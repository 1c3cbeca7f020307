"""Work measured in a process of its own, so that nothing is warm and its memory is its own."""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from benchmarks.timing import Skipped

T = TypeVar("T")


def in_new_process(work: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def python(*arguments: str, folder: Path) -> tuple[float, str]:
    """The CPU seconds of a whole Python process, and what it printed."""
    if os.name == "nt":
        raise Skipped("Windows does not give a child's CPU time")
    before = os.times()
    command = [sys.executable, *arguments]
    process = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{process.stderr}")
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, process.stdout


def peak_mebibytes() -> float:
    """This process's peak resident memory. `getrusage` would start from its parent's."""
    status = Path("/proc/self/status")
    if not status.exists():
        raise Skipped("this system does not give a process's peak memory")
    return int(status.read_text("utf-8").partition("VmHWM:")[2].split()[0]) / 1024

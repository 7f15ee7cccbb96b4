"""Timing, and the peak memory of a command with all its processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

NAVPROOF = str(Path(sys.executable).with_name("navproof"))


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float


def command(*arguments: object, watch_memory: bool = True) -> Cost:
    """Run a command to its end. Memory is the largest sum of its processes' resident sizes."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [str(each) for each in arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while watch_memory and process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        # Looking at every process takes some milliseconds, which the command would lose.
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.wait():
        raise RuntimeError(f"{arguments} ended with status {process.returncode}")
    return Cost(time.perf_counter() - started, peak / 1e9)


def start_prefect_once(folder: Path) -> None:
    """Prefect builds its own database on first use. A demo in `folder` takes that cost."""
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    command(NAVPROOF, "demo", folder / "demo")

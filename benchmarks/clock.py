"""Timing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock


@dataclass
class Elapsed:
    """Seconds on the wall clock, and of CPU time summed over the process's threads."""

    wall: float = 0.0
    cpu: float = 0.0


@contextmanager
def stopwatch() -> Iterator[Elapsed]:
    """Yield times that are filled in when the block ends."""
    elapsed, wall, cpu = Elapsed(), time.perf_counter(), time.process_time()
    yield elapsed
    elapsed.wall, elapsed.cpu = time.perf_counter() - wall, time.process_time() - cpu


@contextmanager
def time_inside(owner: type, method: str) -> Iterator[Elapsed]:
    """Yield the times of all the block's calls of a method, which must not overlap."""
    total, original = Elapsed(), getattr(owner, method)

    def timed(*arguments: Any) -> Any:
        with stopwatch() as own:
            result = original(*arguments)
        total.wall, total.cpu = total.wall + own.wall, total.cpu + own.cpu
        return result

    with mock.patch.object(owner, method, timed):
        yield total

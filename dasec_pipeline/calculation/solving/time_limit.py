"""The time that a step's searches may take. Convex programs always end, but a search among whole numbers may not."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

GRACE_SECONDS = 60.0  # past its limit, a search may take this long to find any solution at all


@dataclass
class TimeLimit:
    deadline: float
    cut_short: bool = False  # a search settled for a solution that may not be the best

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    @property
    def grace_left(self) -> float:
        return max(self.deadline + GRACE_SECONDS - time.perf_counter(), 0.0)


_CURRENT: ContextVar[TimeLimit] = ContextVar("time_limit")


@contextmanager
def time_limit(seconds: float) -> Iterator[TimeLimit]:
    token = _CURRENT.set(limit := TimeLimit(time.perf_counter() + seconds))
    try:
        yield limit
    finally:
        _CURRENT.reset(token)


def current_limit() -> TimeLimit:
    """Outside any `time_limit`, each search gets a minute."""
    return _CURRENT.get(TimeLimit(time.perf_counter() + 60))

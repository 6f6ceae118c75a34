"""Keeps Python's garbage collector away from the libraries, whose objects far outnumber a run's and never die."""

import atexit
import gc
from functools import cache


def collect_rarely() -> None:
    """For a process that runs days. The sooner it is called, the more imports it speeds up."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # no last collection, as the system takes the memory back


def collect_after_run(all_imported: bool) -> None:
    """A run's models and frames are tied up in cycles."""
    if all_imported:
        _exempt_all_so_far()
    gc.collect()


@cache
def _exempt_all_so_far() -> None:
    """Only once, so that memory cannot grow by what each run leaves to the next."""
    gc.freeze()

"""Telling whether another process lives, and ending with the one that started us."""

import fcntl
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def holding(path: Path) -> Iterator[None]:
    """A lock that the system releases however the process ends. The file appears only once it is locked."""
    path.parent.mkdir(exist_ok=True)
    unseen = path.with_suffix(".new")
    with unseen.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        unseen.rename(path)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def is_held(path: Path) -> bool:
    try:
        with path.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def start_worker() -> None:
    """For a pool's process. Ctrl-C is for the parent to handle, so the work in hand is finished."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent()


def end_with_parent() -> None:
    """For a process that `multiprocessing` started."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    end_after(parent.join)


def end_after(wait: Callable[[], object]) -> None:
    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

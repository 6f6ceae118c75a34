"""Writing that survives a crash, and locks that end with their process."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage.home import Home

LOCK_WAIT_SECONDS = 300


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_durably(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, never a part."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        write_durably(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(home: Home, name: str) -> Iterator[None]:
    lock = FileLock(home.state / f"{name}.lock")
    try:
        lock.acquire(timeout=LOCK_WAIT_SECONDS, poll_interval=0.02)
    except Timeout as error:
        raise OperationalError(f"another dasec process has held {lock.lock_file} for {LOCK_WAIT_SECONDS} s") from error
    try:
        yield
    finally:
        lock.release()

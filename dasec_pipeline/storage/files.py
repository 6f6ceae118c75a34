"""Writing that survives a crash, and locks that end with their process."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock, Timeout

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.storage.home import Home

LOCK_WAIT_SECONDS = 300
_held: ContextVar[frozenset[Path]] = ContextVar("held_locks", default=frozenset())


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def names_in(folder: Path | str) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 - every run lists each published day, and pathlib is slower
    except (FileNotFoundError, NotADirectoryError):
        return []


def signature(path: Path | str) -> tuple[int, ...]:
    """Changes whenever the file does: a copy can keep its modification time, but not its change time."""
    try:
        status = os.stat(path)  # noqa: PTH116 - as above
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def changed_at(found: tuple[int, ...]) -> int:
    """Of a signature, in nanoseconds of the file system's clock."""
    return found[2] if found else 0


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


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Afresh, and so that it can be renamed into place."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, content in files.items():
        write_durably(folder / name, content)
    for parent in {folder, *((folder / name).parent for name in files)}:
        sync_folder(parent)


def move_folder(folder: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    folder.rename(target)
    sync_folder(target.parent)
    sync_folder(target.parent.parent)


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(home: Home, name: str) -> Iterator[None]:
    """Whoever holds the lock may take it again."""
    path = home.state / f"{name}.lock"
    if path in _held.get():
        yield
        return
    lock = FileLock(path)
    try:
        lock.acquire(timeout=LOCK_WAIT_SECONDS, poll_interval=0.02)
    except Timeout as error:
        raise OperationalError(f"another dasec process has held {lock.lock_file} for {LOCK_WAIT_SECONDS} s") from error
    token = _held.set(_held.get() | {path})
    try:
        yield
    finally:
        _held.reset(token)
        lock.release()

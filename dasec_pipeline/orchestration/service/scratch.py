"""Looking at a home without changing it: for `dasec status`, and for a tick that is only previewed."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from dasec_pipeline.storage.home import Home


@dataclass(frozen=True)
class _ScratchHome(Home):
    state_copy: Path
    ledger_copy: Path | None

    @property
    def state(self) -> Path:
        return self.state_copy

    @property
    def ledger(self) -> Path:
        return self.ledger_copy or super().ledger


@contextmanager
def with_scratch_state(home: Home, and_ledger: bool = False) -> Iterator[Home]:
    """The same home with a copy of state/, so that whatever is written there meanwhile is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        state = _copied(home.state, Path(folder))
        yield _ScratchHome(home.path, state, _copied(home.ledger, Path(folder)) if and_ledger else None)


def _copied(folder: Path, into: Path) -> Path:
    with suppress(OSError):  # it may not exist, and a file may go while the others are copied
        shutil.copytree(folder, into / folder.name, ignore=shutil.ignore_patterns("*.lock"))
    return into / folder.name

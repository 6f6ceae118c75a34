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

    @property
    def state(self) -> Path:
        return self.state_copy


@contextmanager
def with_scratch_state(home: Home) -> Iterator[Home]:
    """The same home with a copy of state/, so that whatever is written there meanwhile is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        with suppress(OSError):  # it may not exist, and a file may go while the others are copied
            shutil.copytree(home.state, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.lock"))
        yield _ScratchHome(home.path, Path(folder))

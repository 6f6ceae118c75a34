"""The history's files, looked at without Dagster, which takes seconds to import and cannot open damaged ones."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from dasec_pipeline.orchestration.processes import is_abandoned
from dasec_pipeline.storage.home import Home

SETTINGS_FILE = "dagster.yaml"
_OWN_STORAGE = re.compile(r"^(run_)?storage *:", re.MULTILINE)
# Each SQLite file that all runs share, and a table that it must have. Each run has a file of its own as well.
_SHARED = {"history/runs.db": "runs", "history/runs/index.db": "event_logs", "schedules/schedules.db": "jobs"}


def life_file(home: Home, run_id: str) -> Path:
    return home.state / "runs" / f"{run_id}.lock"


def is_lost(home: Home, run_id: str) -> bool:
    """Whether the run took its lock and let go of it without ending."""
    return is_abandoned(life_file(home, run_id))


def names_its_storage(folder: Path) -> bool:
    """Whether an instance's settings put its history elsewhere, such as in PostgreSQL."""
    try:
        return bool(_OWN_STORAGE.search((folder / SETTINGS_FILE).read_text(errors="replace")))
    except OSError:
        return False


def has_history(folder: Path) -> bool:
    return names_its_storage(folder) or all((folder / name).exists() for name in _SHARED)


@contextmanager
def log_kept_open(home: Home, name: str = "index") -> Iterator[None]:
    """The shared event log, or a run's own. Dagster connects anew for each event, and SQLite writes its whole journal
    back whenever a file's last connection closes. An idle connection spares that. A history elsewhere is left alone.
    """
    path = (home.dagster / "history" / "runs" / f"{name}.db").resolve()
    with ExitStack() as stack:
        with suppress(sqlite3.Error, UnicodeDecodeError):  # Dagster reports a damaged file itself
            idle = sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, check_same_thread=False)
            stack.enter_context(closing(idle)).execute("PRAGMA schema_version").fetchall()
        yield


def history_damage(home: Home, thorough: bool = False) -> list[str]:
    """A line for each shared file that is damaged. A thorough look reads every page."""
    causes = {home.dagster / name: damage_of(home.dagster / name, table, thorough) for name, table in _SHARED.items()}
    return [f"{path} is damaged ({cause}); run `dasec repair`" for path, cause in causes.items() if cause]


def damaged_run_logs(home: Home) -> list[Path]:
    return [
        path for path in (home.dagster / "history" / "runs").glob("*-*.db") if damage_of(path, "sqlite_master", True)
    ]


def damage_of(path: Path, table: str, thorough: bool) -> str:
    if not path.exists():
        return ""
    try:
        _query(path, f"SELECT 1 FROM {table} LIMIT 1")
        return "it fails its check" if thorough and _query(path, "PRAGMA quick_check(1)") != [("ok",)] else ""
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        elsewhere = ("locked", "unable to open", "disk is full", "I/O", "readonly")  # the file is not to blame
        return "" if any(words in str(error) for words in elsewhere) else str(error)


def _query(path: Path, query: str) -> list[tuple[str, ...]]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True, timeout=10)) as connection:
        return connection.execute(query).fetchall()

"""The history's SQLite files, read without Dagster, which takes seconds to import and cannot open damaged ones."""

import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

from dasec_pipeline.orchestration.processes import is_held
from dasec_pipeline.storage.home import Home

# Each file that all runs share, and a table that it must have. Each run has a file of its own as well.
_SHARED = {"history/runs.db": "runs", "history/runs/index.db": "event_logs", "schedules/schedules.db": "jobs"}


def life_file(home: Home, run_id: str) -> Path:
    return home.state / "runs" / f"{run_id}.lock"


def active_days(home: Home) -> dict[date, str]:
    """Those that are `queued` or `running`."""
    query = "SELECT partition, run_id, status FROM runs WHERE status IN ('QUEUED', 'STARTING', 'STARTED')"
    try:
        runs = [run for run in _query(home.dagster / "history" / "runs.db", query) if run[0]]
    except sqlite3.DatabaseError:
        return {}
    queued = {date.fromisoformat(day): "queued" for day, _, status in runs if status != "STARTED"}
    return queued | {date.fromisoformat(day): "running" for day, run_id, _ in runs if is_held(life_file(home, run_id))}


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

"""The days with a version that is unsent or withheld. A mark is made before the version, so no crash loses it."""

from datetime import date
from pathlib import Path

from dasec_pipeline.storage.files import sync_folder, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import days_in


def mark_owed(home: Home, day: date, trouble: str = "") -> None:
    write_whole(_mark(home, day), trouble.encode())
    sync_folder(_mark(home, day).parent)


def clear_owed(home: Home, day: date) -> None:
    _mark(home, day).unlink(missing_ok=True)


def owed_days(home: Home) -> dict[date, str]:
    """Each with what its last attempt ran into; nothing if none has ended."""
    owed = {}
    for day in days_in(home.ledger / "owed"):
        try:
            owed[day] = _mark(home, day).read_text(errors="replace")
        except FileNotFoundError:  # it was sent meanwhile
            continue
    return owed


def _mark(home: Home, day: date) -> Path:
    return home.ledger / "owed" / str(day)

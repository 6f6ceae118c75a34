"""Whether the database has caught up with the published folders, told without opening it."""

import json
from contextlib import suppress
from datetime import date
from pathlib import Path

from dasec_pipeline.storage.files import sha256, signature, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import days_in, manifest_digests


def published_state(home: Home) -> str:
    return sha256(repr(manifest_digests(home)).encode())


def note_lag(home: Home, followed: str, trouble: str) -> None:
    """`followed` is the published state that the database holds, and `trouble` is why it could not be written."""
    noted = (_with_file(home, followed) if followed else "", trouble)
    if noted != _noted(home):
        with suppress(OSError):  # a full disk may be the trouble
            write_whole(home.state / "database.json", json.dumps(noted).encode())


def is_behind(home: Home) -> bool:
    """Also if something else has written, damaged or removed the file."""
    return _noted(home)[0] != _with_file(home, published_state(home)) or bool(tables_aside(home))


def aside_file(home: Home, day: date, step: str) -> Path:
    """Where a step's tables wait while the database cannot take them."""
    return home.state / "aside" / f"{day}.{step}.zip"


def tables_aside(home: Home) -> list[Path]:
    return sorted((home.state / "aside").glob("*.zip"))


def mark_unannounced(home: Home, day: date) -> None:
    """Nobody has been told yet that the database holds the day's newest version."""
    with suppress(OSError):  # a full disk has its own alarm
        write_whole(home.state / "unannounced" / str(day), b"")


def clear_unannounced(home: Home, day: date) -> None:
    (home.state / "unannounced" / str(day)).unlink(missing_ok=True)


def unannounced_days(home: Home) -> list[date]:
    return days_in(home.state / "unannounced")


def database_trouble(home: Home) -> str:
    """What the last attempt to write it ran into, or nothing."""
    return _noted(home)[1]


def _with_file(home: Home, state: str) -> str:
    return f"{state} {signature(home.database)}"


def _noted(home: Home) -> tuple[str, str]:
    try:
        followed, trouble = json.loads((home.state / "database.json").read_bytes())
    except (OSError, ValueError, TypeError):
        return "", ""
    return str(followed), str(trouble)

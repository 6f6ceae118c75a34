"""Why a day's latest inputs are not published: it waits, is held at its version, was refused, or failed."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home


@dataclass(frozen=True)
class Note:
    state: Literal["waiting", "held", "refused", "failed"]
    reason: str


def leave_note(home: Home, day: date, note: Note) -> None:
    with suppress(OSError):  # on a full disk, the error that is being noted matters more
        write_whole(_path(home, day), json.dumps(asdict(note)).encode())


def clear_note(home: Home, day: date) -> None:
    _path(home, day).unlink(missing_ok=True)


def read_note(home: Home, day: date) -> Note | None:
    try:
        return Note(**json.loads(_path(home, day).read_bytes()))
    except FileNotFoundError:
        return None


def noted_days(home: Home) -> set[date]:
    return {date.fromisoformat(path.stem) for path in (home.state / "days").glob("*.json")}


def _path(home: Home, day: date) -> Path:
    return home.state / "days" / f"{day}.json"

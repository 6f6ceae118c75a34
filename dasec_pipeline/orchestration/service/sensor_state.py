"""What the sensors remember between ticks.

Dagster stores a copy of the cursor with each tick, which is too much for a year of files. So the cursor only names
a file by its content, and a tick that Dagster does not record counts for nothing.
"""

import json
import time
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import TypeAdapter

from dasec_pipeline.storage.files import sha256, write_whole
from dasec_pipeline.storage.home import Home

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

State = TypeVar("State")
_KEPT_SECONDS = 3600
_WHOLE = "whole:"  # leads a cursor that holds the memory itself


@dataclass
class SensorState:
    """Days are keyed by their ISO date."""

    seen: dict[str, str] = field(default_factory=dict)  # each file's stat signature at the last tick
    quiet: str = ""  # the digest of `seen` and today's date, once they leave nothing to do
    restless_ticks: int = 0
    examined: dict[str, str] = field(default_factory=dict)  # the digest of each day's files and topology
    started: dict[str, str] = field(default_factory=dict)  # each day's last start: for which values, on which version
    waiting: dict[str, str] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)
    series: str = field(default_factory=lambda: uuid.uuid4().hex[:8])
    count: int = 0  # a run key is spent even by a failed run, so each start takes a new one
    retried: list[str] = field(default_factory=list)  # the outcomes of today and tomorrow that have had a second run
    failed_runs: list[str] = field(default_factory=list)  # the recent ones that have been looked into

    def forget(self, day: str) -> None:
        self.quiet = ""
        self.examined.pop(day, None)
        self.started.pop(day, None)


def recall(home: Home, cursor: str | None) -> SensorState:
    """Without its file the sensor starts afresh, and compares the inbox with what is published."""
    return recalled(home, "arrivals", cursor, SensorState)


def remember(home: Home, memory: SensorState, cursor: str | None) -> str:
    return remembered(home, "arrivals", cursor, memory)


def recalled(home: Home, sensor: str, cursor: str | None, kind: type[State]) -> State:
    """A file that is lost or damaged counts as an empty memory."""
    try:
        if cursor and cursor.startswith(_WHOLE):
            return TypeAdapter(kind).validate_python(json.loads(cursor.removeprefix(_WHOLE)))
        return TypeAdapter(kind).validate_python(json.loads((home.state / sensor / f"{cursor}.json").read_bytes()))
    except (OSError, ValueError):  # also for a cursor that is too long to be a name
        return kind()


def remembered(home: Home, sensor: str, cursor: str | None, state: "DataclassInstance") -> str:
    """The cursor that follows `cursor`."""
    content = json.dumps(asdict(state)).encode()
    folder, name = home.state / sensor, sha256(content)[:16]
    if name != cursor or _content(folder / f"{name}.json") != content:
        write_whole(folder / f"{name}.json", content)
        for path in folder.glob("*.json"):
            if path.stem != cursor and path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                path.unlink()
    return name


def whole(home: Home, sensor: str, cursor: str | None) -> str | None:
    """A cursor that needs no file. A preview leaves none, and yet the UI offers to commit its cursor."""
    content = _content(home.state / sensor / f"{cursor}.json")
    return _WHOLE + content.decode() if content else cursor


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""

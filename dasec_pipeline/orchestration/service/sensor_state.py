"""What the sensors keep between ticks. What happened to a day is in its record, and none of it is here.

The arrivals sensor's notes fit in its cursor. Those of `watch` hold a queue of events, so its cursor names a file by
its content. Either way, a tick that Dagster does not record counts for nothing.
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


@dataclass(frozen=True)
class Request:
    values: str
    after_events: int  # how much the day's record then said of runs


@dataclass
class SensorState:
    listing: str = ""  # the digest of the inbox's files at the last tick
    newest_change: int = 0  # among them
    restless_ticks: int = 0
    quiet: str = ""  # the digest of all that a tick looks at, once that leaves nothing to do
    summary: str = ""  # of that tick
    requested: dict[str, Request] = field(default_factory=dict)  # by day, until the record has its run
    runs_read_until: float = 0.0
    series: str = field(default_factory=lambda: uuid.uuid4().hex[:8])
    count: int = 0  # a run key is spent even by a failed run, so each start takes a new one


def recall(home: Home, cursor: str | None) -> SensorState:
    """Any other cursor, such as an earlier release's, costs only a fresh look."""
    return recalled(home, "arrivals", cursor if cursor and cursor.startswith(_WHOLE) else _WHOLE, SensorState)


def remember(home: Home, memory: SensorState, cursor: str | None) -> str:
    """The first release's programs pass the home and the cursor before."""
    return _WHOLE + json.dumps(asdict(memory))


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
    if not cursor or cursor.startswith(_WHOLE):
        return cursor
    content = _content(home.state / sensor / f"{cursor}.json")
    return _WHOLE + content.decode() if content else cursor


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""

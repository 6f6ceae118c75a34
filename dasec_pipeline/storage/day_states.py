"""Each day's state, and the notes that say why its latest inputs are not published."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.upkeep.damage import damage_to
from dasec_pipeline.storage.versions import damaged, days_in, newest_manifest


@dataclass(frozen=True)
class Note:
    state: Literal["waiting", "held", "refused", "failed", "damaged"]
    reason: str


@dataclass(frozen=True)
class DayState:
    """A row of `dasec status`. All but `state` and `reason` describe the version in force."""

    delivery_day: str
    state: str = "unpublished"
    reason: str = ""
    version: int | None = None
    published_at: str | None = None
    degraded: bool | None = None
    made_up: bool | None = None
    cautions: tuple[str, ...] = ()


def day_state(home: Home, day: date) -> DayState:
    found = DayState(str(day))
    with suppress(Refusal):  # it is among the damage below
        if manifest := newest_manifest(home, day):
            stated = {key: manifest[key] for key in ("version", "published_at", "degraded", "made_up")}
            state = "degraded" if manifest["degraded"] else "published"
            found = DayState(
                str(day), state, manifest["degraded_reason"], cautions=tuple(manifest["cautions"]), **stated
            )
    notes = [Note("damaged", str(fault)) for fault in damage_to(home, day)]
    if note := read_note(home, day):
        notes.append(note)
    if notes:
        return replace(found, state=notes[0].state, reason="\n".join(dict.fromkeys(note.reason for note in notes)))
    return found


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
    except (ValueError, TypeError) as error:
        return Note("damaged", str(damaged(_path(home, day), error)))


def noted_days(home: Home) -> set[date]:
    return set(days_in(home.state / "days", ".json"))


def _path(home: Home, day: date) -> Path:
    return home.state / "days" / f"{day}.json"

"""Whether a daemon ticks this home's sensors, and in which Dagster instance. The sensors leave word in the home."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

from dasec_pipeline.orchestration.history.files import has_history
from dasec_pipeline.orchestration.names import PLAIN, DagsterNames
from dasec_pipeline.orchestration.processes import is_held
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

SENSORS = ("arrivals", "watch", "follow_up")
SUPERVISED_VARIABLE = "DASEC_SUPERVISED"  # set by `dasec ui` for the processes that it starts
_GONE_SECONDS = 60  # if no sensor has ticked for this long, their daemon has gone


@dataclass(frozen=True)
class Presence:
    instance_folder: str
    key_prefix: list[str]
    supervised: bool


def is_supervised() -> bool:
    return SUPERVISED_VARIABLE in os.environ


def service_file(home: Home) -> Path:
    """`dasec ui` holds it."""
    return home.state / "service.lock"


def announce(home: Home, instance_folder: str, names: DagsterNames) -> None:
    """At the start of each tick. The file's time is that of the daemon's first."""
    present = Presence(instance_folder, list(names.prefix), is_supervised())
    if present != _presence(home) or running_since(home) is None:
        with suppress(OSError):
            write_whole(_presence_file(home), json.dumps(asdict(present)).encode())


def beat(home: Home, sensor: str) -> None:
    """At the end of each tick."""
    with suppress(OSError):
        (home.state / f"{sensor}.beat").touch()


def last_beat(home: Home, sensor: str) -> float:
    return _modified(home.state / f"{sensor}.beat")


def running_since(home: Home) -> float | None:
    """When `dasec ui` or another daemon took this home on. None if neither runs."""
    if is_held(service_file(home)):
        return _modified(service_file(home))
    present, since = _presence(home), _modified(_presence_file(home))
    last_heard = max(since, *(last_beat(home, sensor) for sensor in SENSORS))
    return since if present and not present.supervised and time.time() - last_heard < _GONE_SECONDS else None


def active_days(home: Home) -> dict[date, str]:
    """Those that are `queued` or `running`, in the home's own instance or in the one that ticks its sensors."""
    places = {(home.dagster, PLAIN)}
    if present := _presence(home):
        places.add((Path(present.instance_folder), DagsterNames.with_prefix(present.key_prefix)))
    days: dict[date, str] = {}
    for folder, names in places:
        if has_history(folder):  # opening an instance would lay it out, and importing Dagster takes a second
            from dasec_pipeline.orchestration.history.instance import reading
            from dasec_pipeline.orchestration.history.our_runs import days_in_hand

            with reading(folder) as instance:
                days |= days_in_hand(instance, home, names)
    return days


def names_in_use(home: Home) -> DagsterNames:
    present = _presence(home)
    return DagsterNames.with_prefix(present.key_prefix) if present else PLAIN


def _presence(home: Home) -> Presence | None:
    try:
        return Presence(**json.loads(_presence_file(home).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _presence_file(home: Home) -> Path:
    return home.state / "service.json"


def _modified(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0

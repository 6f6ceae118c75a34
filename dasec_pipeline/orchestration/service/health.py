"""Whether the service runs and can publish. `dasec health`, `dasec status` and the alerts all ask here."""

import os
import shutil
import time

from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.history.files import history_damage
from dasec_pipeline.orchestration.service.presence import SENSORS, last_beat, running_since
from dasec_pipeline.orchestration.service.presence import service_file as service_file
from dasec_pipeline.storage.database.lag import database_trouble
from dasec_pipeline.storage.files import signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.recipients import read_recipients

_SILENT_SECONDS = 120
_LEAST_FREE_MB = 100  # a few days of Europe
_topology_faults: dict[tuple[object, ...], str] = {}


def service_faults(home: Home) -> list[str]:
    if running_since(home) is None:
        return ["the service is not running; start it with `dasec ui`"]
    return list(silent_sensors(home, starting_counts=True).values())


def silent_sensors(home: Home, starting_counts: bool = False) -> dict[str, str]:
    """Those of a running service that are switched off, stuck or failing."""
    if (started := running_since(home)) is None:
        return {}
    faults = {}
    for sensor in SENSORS:
        last = last_beat(home, sensor)
        silence = time.time() - max(last, started)
        if silence > _SILENT_SECONDS:
            faults[sensor] = f"the {sensor} sensor has not completed a tick in {silence:.0f} s; see the UI's Automation"
        elif starting_counts and last < started:
            faults[sensor] = f"the {sensor} sensor is still starting"
    return faults


def obstacles(home: Home) -> dict[str, str]:
    """What keeps the service from publishing any day, by the part of the home that is at fault."""
    found = {"topology": _topology_fault(home), "history": "\n".join(history_damage(home))}
    if not os.access(home.inbox, os.R_OK | os.X_OK):
        found["inbox"] = f"{home.inbox} cannot be read"
    written = (home.published, *(folder if folder.exists() else home.path for folder in (home.state, home.ledger)))
    if unwritable := [folder for folder in written if not os.access(folder, os.W_OK)]:
        found["disk"] = f"{unwritable[0]} cannot be written"
    elif (free := shutil.disk_usage(home.published).free // 2**20) < _LEAST_FREE_MB:
        found["disk"] = f"the disk of {home.published} has only {free} MB free"
    return {part: fault for part, fault in found.items() if fault}


def arrears(home: Home) -> list[str]:
    """What is published, but has yet to reach the database or a recipient."""
    days_of: dict[str, list[str]] = {}
    for day, trouble in owed_days(home).items():
        days_of.setdefault(trouble, []).append(str(day))
    lines = [database_trouble(home)]
    for trouble, days in days_of.items():
        others = f" and {len(days) - 1} more" if days[1:] else ""
        lines += [f"not notified of {days[-1]}{others}: {line}" for line in trouble.splitlines()]
    return list(filter(None, lines))


def recipient_faults(home: Home) -> list[str]:
    """So that a mistake shows before there is a day to send."""
    if not home.recipients_file.exists():
        return []
    topologies = [] if _topology_fault(home) else [read_topology(home.topology_file)]
    return [str(fault) for fault in read_recipients(home, topologies)[1]]


def _topology_fault(home: Home) -> str:
    """Asked every few seconds, so the file is parsed only when it has changed."""
    key = (home.topology_file, signature(home.topology_file))
    if key not in _topology_faults:
        try:
            read_topology(home.topology_file)
            _topology_faults[key] = ""
        except Refusal as refusal:
            shown, rest = refusal.faults[:2], refusal.faults[2:]  # a misspelt key is both missing and unknown
            more = f" (and {len(rest)} more; see `dasec topology check`)" if rest else ""
            _topology_faults[key] = "; ".join(map(str, shown)) + more
        except OSError as error:
            return str(error)
    return _topology_faults[key]

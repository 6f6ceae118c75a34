"""A day for which the inbox has no net positions."""

from contextlib import suppress
from datetime import date

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.orchestration.graph.inbox_marks import is_fully_decoupled, network_digest
from dasec_pipeline.orchestration.service.intake.news import NextStep
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import newest_manifest
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import SENSOR, InboxMark

_NOTHING = InboxMark("")
_EXTENT = ("all", "zones", "borders", "nemo")


def needs_no_input(topology: Topology, record: DayRecord, today: date) -> bool:
    return _follows_decouplings(record, today) and is_fully_decoupled(topology, record.day)


def judge_absent(home: Home, topology: Topology, record: DayRecord, today: date) -> NextStep:
    """It waits for nothing, unless a decoupling has been declared or taken back since its version."""
    seen, setback = record.last_seen, record.setback
    if _follows_decouplings(record, today) and (version := _outdated_version(home, topology, record)):
        reason = (
            f"v{version} stays in force, although the day's decouplings have changed since; "
            "put the day's results in the inbox, or undo that change in the topology"
        )
        is_known = setback is not None and setback.reason == reason
        return NextStep(event=None if is_known else SENSOR.did("held", inbox=_NOTHING, reason=reason), waits=reason)
    waits = setback is not None and setback.event in ("waiting", "held")
    return NextStep(event=SENSOR.did("seen", inbox=_NOTHING) if waits or (seen and seen.values) else None)


def _follows_decouplings(record: DayRecord, today: date) -> bool:
    """A day of the past is left alone, unless a decoupling of it was declared in this home."""
    return today <= record.day or bool(record.of_kind("decoupled"))


def _outdated_version(home: Home, topology: Topology, record: DayRecord) -> int | None:
    """The version in force, if it has other decouplings than the topology, and nobody chose it knowing that."""
    day, choice = record.day, record.choice
    with suppress(Refusal):  # damage has its own alarm
        manifest = newest_manifest(home, day)
        if not manifest or (choice and choice.inbox and choice.inbox.network == network_digest(topology, day)):
            return None
        entries = network_on(topology, day).decouplings
        declared = [entry.model_dump(mode="json", exclude_defaults=True) for entry in entries]
        if _extents(declared) != _extents(manifest.get("decouplings", declared)):  # the first release stated none
            return int(manifest["version"])
    return None


def _extents(entries: list[dict[str, object]]) -> set[str]:
    return {str([entry.get(key) for key in _EXTENT]) for entry in entries}
